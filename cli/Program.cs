using RbmFunctional.Cli;

return CommandLine.Run(args, Terminal.OfThisProcess());
