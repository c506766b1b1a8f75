from massfed_cli.main import main

main()
