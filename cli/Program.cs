using RbmFunctional.Cli;

return CommandLine.Run(
    args,
    new Terminal(
        Console.OpenStandardInput,
        Terminal.Utf8(Console.OpenStandardOutput()),
        Terminal.Utf8(Console.OpenStandardError())
    )
);
