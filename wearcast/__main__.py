from wearcast.cli import main

main()
