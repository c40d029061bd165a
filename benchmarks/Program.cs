using RbmFunctional.Benchmarks;
using RbmFunctional.Twin;

return args switch
{
    ["stress"] => StressRun.Run(20_000),
    ["stress", var count] when int.TryParse(count, out int problems) && problems > 0 => StressRun.Run(problems),
    ["stress-families", var count] when int.TryParse(count, out int problems) && problems > 0 => StressRun.Run([
        .. Enumerable.Range(FamilyProblems.First, problems),
    ]),
    ["stress-cox", var count] when int.TryParse(count, out int problems) && problems > 0 => StressRun.Run([
        .. Enumerable.Range(CoxProblems.First, problems),
    ]),
    ["problem", var number] when int.TryParse(number, out int index) && index >= 0 => StressRun.Show(index),
    ["panel-child"] => PanelsAgainstR.MemoryChild(),
    ["memory-child"] => Scaling.MemoryChild(),
    _ => SpeedRun.Run(args),
};
