from hpcghca.cli.app import main

main()
