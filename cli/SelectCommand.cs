using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary><c>rbm select</c>: all subsets of a formula's terms, ranked.</summary>
internal static class SelectCommand
{
    public static Command Create(Terminal terminal) =>
        Flags.Command(
            "select",
            "Rank every subset of a formula's terms, keeping interactions with their margins.",
            Files.DataFile,
            flags => Run(flags, new Files(flags, terminal), terminal),
            ModelOptions.Regression,
            "--criterion NAME: tic (default), aic or clic.",
            Files.ReadOptions,
            Files.WriteOptions
        );

    private static int Run(Flags flags, Files files, Terminal terminal)
    {
        var options = new ModelOptions(flags, files);
        (Table table, string formula) = (files.Data(), flags.Required("--formula", "to give the largest model"));
        IEnumerable<(string Name, Model Model)> subsets = flags.Text("--family") switch
        {
            "autologistic" => Model.AutologisticSubsets(
                formula,
                options.Chosen(table),
                Flags.Unquoted(flags.Required("--cluster", "for the autologistic family"))
            ),
            "cox" => Model.CoxSubsets(formula, table, options.Roles(), options.CoxTies()),
            "conditional-logit" => Model.ConditionalLogitSubsets(formula, table, options.Strata(), options.Roles()),
            _ => Model.Subsets(formula, table, options.Family(), options.Roles()),
        };
        (string, Model)[] models = [.. subsets.Select(subset => (subset.Name, options.InTime(subset.Model)))];
        (Criterion criterion, Method? method, string? target) = (
            flags.Choice<Criterion>("--criterion") ?? Criterion.Tic,
            models is [var (_, first), ..] ? ModelOptions.MethodFor(first, flags) : flags.Choice<Method>("--method"),
            files.Target("--output")
        );
        flags.RefuseUnread();
        Ranking ranking = terminal.While($"Fitting {models.Length} models", progress =>
            models.Rank(progress, criterion, method)
        );
        Report report = Report.Of(ranking);
        files.Write(report, target, report.Warnings);
        return ranking.Models[0].Value is null ? CommandLine.NoEstimate : 0;
    }
}
