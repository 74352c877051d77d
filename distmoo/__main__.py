from distmoo.cli.main import main

main()
