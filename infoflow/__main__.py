from infoflow.cli.main import main

main()
