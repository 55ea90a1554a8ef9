from hpcghca_analysis.commands.app import main

main()
