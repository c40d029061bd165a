using RbmFunctional.Experiments;

return await StudyCommand.RunAsync(args);
