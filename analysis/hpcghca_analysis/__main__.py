from hpcghca_analysis.cli.app import main

main()
