from hpcghca.commands.app import main

main()
