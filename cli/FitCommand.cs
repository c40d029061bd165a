using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary><c>rbm fit</c>: one model, and whatever inference is asked of it.</summary>
internal sealed class FitCommand(Flags flags, Terminal terminal)
{
    /// <summary>Each profile interval costs a few dozen fits, so they come unasked only for a few terms of a small model.</summary>
    private const int MostUnaskedIntervals = 6;
    private const double MostUnaskedWork = 2e7;

    private const string Inference = """
        --covariance NAME: sandwich (default) or model.
        --small-sample: Inflate the covariance for few rows or clusters, and use t intervals.
        --level P: The confidence level, 0.95 by default.
        --compare: Also show the M, explicit and implicit estimates side by side.
        --test HYPOTHESES...: Wald and score tests of linear hypotheses, as in "a, b = 2 * c".
        --interval NAME: Also give score or profile intervals for every parameter.
        --profile NAME,...: The profile of the penalised objective along these parameters (json, csv, html).
        --slice NAME,...: The same with the other parameters held at their estimates.
        --derive NAME=EXPR...: A function of the parameters, with its own reduced-bias estimate.
        --predict FILE: Predict the mean for each row of another file.
        --diagnostics FILE: Write fitted values, residuals and influence there, as CSV.
        --bootstrap N: The number of bootstrap replicates.
        --jackknife NAME: Leave out rows, clusters or halves.
        --threads N: The most threads for the fit. All by default.
        """;

    private const string Bootstrapping = """
        --resample NAME: rows, clusters, parametric, residual or stationary. By default it follows the dependence.
        --seed S: The bootstrap's seed, 1 by default.
        """;

    public static Command Create(Terminal terminal) =>
        Flags.Command(
            "fit",
            "Fit a regression, or a model written as an objective or as equations.",
            "A CSV, TSV or Excel file; - for standard input.",
            flags => new FitCommand(flags, terminal).Run(new Files(flags, terminal)),
            ModelOptions.Regression,
            ModelOptions.Others,
            Inference,
            Bootstrapping,
            Files.ReadOptions,
            Files.WriteOptions
        );

    private int Run(Files files)
    {
        Model model = new ModelOptions(flags, files).Build(files.Data());
        Table? fresh = flags.Text("--predict") is { } path ? files.Other(path) : null;
        (string? target, string? diagnostics, Method method) = (
            files.Target("--output"),
            files.Target("--diagnostics"),
            flags.Choice<Method>("--method") ?? model.DefaultMethod
        );
        flags.Expect(Inference + (flags.Has("--bootstrap") ? "\n" + Bootstrapping : ""));
        flags.RefuseUnread();

        Fit fit = Styled(model.Fit(method, flags.Whole("--threads") ?? 0));
        List<Reportable> extras = flags.Has("--compare") ? [model.Compare().WithEach(Styled)] : [];
        string[] skipped = fit.HasEstimate
            ? []
            :
            [
                .. "--test --interval --profile --slice --derive --predict --diagnostics --bootstrap --jackknife"
                    .Split(' ')
                    .Where(flags.Has),
            ];
        Predictions? predictions = fit.HasEstimate && fresh is not null ? fit.Predict(fresh) : null;
        extras.AddRange(
            fit.HasEstimate
                ?
                [
                    .. Intervals(fit, files.Format),
                    .. Asked(fit),
                    .. predictions is null ? Array.Empty<Reportable>() : [predictions],
                ]
                : []
        );
        if (fit.HasEstimate && diagnostics is not null)
        {
            Report.Of(fit.Diagnostics()).Save(diagnostics, ReportFormat.Csv);
        }

        // A file of predictions is for other programs, so it holds nothing else.
        Report report = Report.Of(fit, extras);
        files.Write(
            predictions is not null && files.Format == ReportFormat.Csv ? Report.Of(predictions) : report,
            target,
            report.Warnings
        );
        if (skipped.Length > 0)
        {
            string message = $"{string.Join(", ", skipped)} could not be done, because the fit has no finite estimate.";
            return CommandLine.Fail(terminal, message, CommandLine.NoEstimate);
        }

        return fit.HasEstimate || fit.Status == FitStatus.Infinite ? 0 : CommandLine.NoEstimate;
    }

    private Fit Styled(Fit fit)
    {
        fit = flags.Number("--level") is { } level ? fit.WithLevel(level) : fit;
        fit = Flags.Choose(
            "--covariance",
            flags.Text("--covariance") ?? "sandwich",
            ("sandwich", false),
            ("model", true)
        )
            ? fit.WithModelBasedErrors()
            : fit;
        return flags.Has("--small-sample") ? fit.WithSmallSampleCorrection() : fit;
    }

    private IEnumerable<Reportable> Intervals(Fit fit, ReportFormat format)
    {
        if (flags.Text("--interval") is { } kind)
        {
            Func<string, Interval> find = Flags.Choose<Func<string, Interval>>(
                "--interval",
                kind,
                ("score", fit.ScoreInterval),
                ("profile", fit.ProfileInterval)
            );
            return fit.Coefficients.Where(row => row.StdError is not null).Select(row => find(row.Name));
        }

        string[] separated =
        [
            .. fit.Coefficients.Where(row => row.IsSeparated && row.StdError is not null).Select(row => row.Name),
        ];
        bool cheap =
            separated.Length <= MostUnaskedIntervals
            && fit.Model.RowCount * Math.Pow(fit.Coefficients.Count, 2) < MostUnaskedWork;
        Interval[] intervals =
            cheap && fit.HasProfileIntervals && format != ReportFormat.Csv
                ? Array.ConvertAll(separated, fit.ProfileInterval)
                : [];
        return
        [
            .. intervals,
            .. intervals
                .Where(_ => format == ReportFormat.Html && !flags.Has("--profile"))
                .Select(interval => fit.Profile(interval.Name)),
        ];
    }

    private IEnumerable<Reportable> Asked(Fit fit) =>
        [
            .. flags
                .All("--test")
                .Select(Flags.Split)
                .SelectMany(hypotheses => new[] { fit.WaldTest(hypotheses), fit.ScoreTest(hypotheses) }),
            .. flags.Names("--profile").Select(name => fit.Profile(name)),
            .. flags.Names("--slice").Select(name => fit.Slice(name)),
            .. flags
                .All("--derive")
                .Select(text => Flags.Assignment(text, "--derive"))
                .Select(quantity => fit.Derive(quantity.Name, quantity.Value)),
            .. flags.Choice<Jackknife>("--jackknife") is { } scheme
                ? [fit.Jackknife(scheme)]
                : Array.Empty<Reportable>(),
            .. flags.Whole("--bootstrap") is { } count
                ? [fit.Bootstrap(count, flags.Long("--seed") ?? 1, flags.Choice<Bootstrap>("--resample"))]
                : Array.Empty<Reportable>(),
        ];
}
