from simselect.cli import main

main()
