from indexsmith.cli.main import main

main()
