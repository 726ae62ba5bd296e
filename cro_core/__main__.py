from cro_core.cli.host import main

if __name__ == "__main__":
    main()
