from beatfold.cli.app import main

main()
