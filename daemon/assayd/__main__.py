from assayd.cli.main import main

main()
