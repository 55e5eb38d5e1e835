from simselect.cli.commands import main

main()
