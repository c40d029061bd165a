using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary><c>rbm fit</c>: one model, and whatever inference is asked of it.</summary>
internal sealed partial class FitCommand(Flags flags, Terminal terminal)
{
    private const int MostUnaskedPlots = 6;

    private const string Inference = """
        --covariance NAME: sandwich (default), model, or for small samples cr2, cr3 or fixed-b.
        --small-sample: Inflate the covariance for few rows or clusters, and use t intervals.
        --level P: The confidence level, 0.95 by default.
        --compare: Also show the M, explicit and implicit estimates side by side; with fixed effects, every method and the split-panel jackknife.
        --test HYPOTHESES...: Wald and score tests of linear hypotheses, as in "a, b = 2 * c", or of a whole term, as in "factor(g)".
        --test-terms: A Wald test of each term, with all the others kept.
        --test-by NAME,...: The tests to use instead: wald, score, likelihood-ratio or wild.
        --interval NAME: Also give score, profile or wild intervals for every parameter.
        --simultaneous NAME,...: Intervals that hold all at once, for these parameters and derived quantities.
        --band: Make the limits of the predictions, or of the averages, hold all at once.
        --exponentiate: Show the coefficients and their limits as ratios.
        --profile NAME,...: The profile of the penalised objective along these parameters (json, csv, html).
        --slice NAME,...: The same with the other parameters held at their estimates.
        --derive NAME=EXPR...: A function of the parameters, with its own reduced-bias estimate.
        --predict FILE: Predict the mean, or each category's probability, for each row of another file.
        --at NAME=VALUE,...: Predict this instead: survival=TIME, quantile=SHARE or return-level=PERIOD, at one value or several. With survival=TIME, averages are of the risk by then.
        --mean EXPR: Predict this expression in the parameters and the columns, as a written model must. --save keeps it.
        --save FILE: Store the fitted model there, without the data, for rbm predict.
        --show-effects: Also show the estimate of each fixed effect, or each group's predicted random effects.
        --diagnostics FILE: Write fitted values, residuals and influence there, as CSV. A JSON result then keeps their plots.
        --bootstrap N: The number of bootstrap replicates.
        --jackknife NAME: Leave out rows, clusters or halves.
        --threads N: The most threads for the fit. All by default.
        """;

    private const string Bootstrapping = """
        --resample NAME: rows, clusters, parametric, residual or stationary. By default it follows the dependence.
        """;

    private const string Weighting = "--replicates N: The wild bootstrap's replicates, 9999 by default.";
    private const string Seeding = "--seed S: The seed of either bootstrap, 1 by default.";

    private long Seed => flags.Long("--seed") ?? 1;

    private int Replicates => flags.Whole("--replicates") ?? 9999;

    public static Command Create(Terminal terminal) =>
        Flags.Command(
            "fit",
            "Fit a regression, or a model written as an objective or as equations.",
            Files.DataFile,
            flags => new FitCommand(flags, terminal).Run(new Files(flags, terminal)),
            ModelOptions.Regression,
            ModelOptions.Others,
            Inference,
            AverageFlags.Options,
            Bootstrapping,
            Weighting,
            Seeding,
            Scanning,
            Files.ReadOptions,
            Files.WriteOptions
        );

    private int Run(Files files)
    {
        if (IsScan())
        {
            return RunScan(files);
        }

        var options = new ModelOptions(flags, files);
        Model model = options.Build(files.Data());
        Table? fresh = flags.Text("--predict") is { } path ? files.Other(path) : null;
        (string? target, string? diagnostics, Method method) = (
            files.Target("--output"),
            files.Target("--diagnostics"),
            ModelOptions.MethodFor(model, flags) ?? model.DefaultMethod
        );
        string? saved = files.Target("--save");
        CheckFlags();

        // The bar shows no share, because the number of a fit's iterations is not known beforehand.
        Fit fit = terminal.While("Fitting", _ => Styled(model.Fit(method, flags.Whole("--threads") ?? 0)));
        List<Reportable> extras = flags.Has("--compare")
            ? terminal.While("Comparing methods", _ => Compared(model, isSurvey: options.SurveyFlag() is not null))
            : [];
        string[] skipped = fit.HasEstimate
            ? []
            :
            [
                .. "--test --test-terms --interval --simultaneous --profile --slice --derive --predict --save --show-effects --diagnostics --bootstrap --jackknife"
                    .Split(' ')
                    .Concat(AverageFlags.Requests)
                    .Where(flags.Has),
            ];
        Predictions? predictions = fit.HasEstimate && fresh is not null ? Predict(fit, fresh) : null;
        predictions = flags.Has("--band") ? predictions?.Simultaneous() : predictions;
        extras.AddRange(
            fit.HasEstimate
                ?
                [
                    .. terminal.While<Reportable[]>("Inference", _ => [.. Intervals(fit, files.Format), .. Asked(fit)]),
                    .. Resamples(fit),
                    .. files.Format == ReportFormat.Html
                    || (files.Format == ReportFormat.Json && diagnostics is not null)
                        ? [fit.DiagnosticPlots()]
                        : Array.Empty<Reportable>(),
                    .. files.Format == ReportFormat.Html
                        ? fit.SurvivalPlots(new AverageFlags(flags).Columns(), fresh)
                        : [],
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
        if (fit.HasEstimate && saved is not null)
        {
            Save(fit, saved);
        }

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

    private void Save(Fit fit, string path)
    {
        SavedModel saved = terminal.While("Saving", _ => fit.Save(path, flags.Text("--mean")));
        foreach (string difference in saved.Warnings.Except(fit.Warnings))
        {
            terminal.Error.WriteLine($"rbm: warning: {difference}");
        }

        if (flags.Text("--family") == "cox")
        {
            terminal.Error.WriteLine(
                "rbm: warning: The covariates of those who had an event can be worked out from a saved Cox model. Guard the file as you do the data."
            );
        }
    }

    /// <summary>Refuses the flags that nothing would use.</summary>
    private void CheckFlags()
    {
        bool isWild = flags.Text("--interval") == "wild" || flags.Names("--test-by").Contains("wild");
        flags.Expect(Inference);
        flags.Expect(AverageFlags.Options);
        flags.Expect(flags.Has("--bootstrap") ? $"{Bootstrapping}\n{Seeding}" : Inference);
        flags.Expect(isWild ? $"{Weighting}\n{Seeding}" : Inference);
        flags.RefuseUnread();
        (string, string[])[] companions =
        [
            ("--band", ["--predict", .. AverageFlags.Requests]),
            ("--at", ["--predict", .. AverageFlags.Requests]),
            ("--mean", ["--predict", "--save"]),
            ("--test-by", ["--test", "--test-terms"]),
            .. AverageFlags.Companions,
        ];
        foreach ((string flag, string[] needed) in companions)
        {
            if (flags.Has(flag) && !needed.Any(flags.Has))
            {
                throw new InputException($"{flag} has no use without {string.Join(" or ", needed)}.");
            }
        }
    }

    /// <summary>A survey is resampled only by its units, so it gets no split-panel jackknife.</summary>
    private List<Reportable> Compared(Model model, bool isSurvey)
    {
        MethodComparison comparison = model.Compare().WithEach(Styled);
        return
            comparison.Fits[0] is { HasEstimate: true } m && !isSurvey && model.HasEffects && m.Effects.Names.Count <= 2
            ? [comparison, m.Jackknife(Jackknife.Halves)]
            : [comparison];
    }

    private Predictions Predict(Fit fit, Table rows) =>
        PredictCommand.Asked(flags) is var (quantity, values) ? fit.Predict(rows, quantity, values) : fit.Predict(rows);

    private Covariance ChosenCovariance() =>
        Flags.Choose(
            "--covariance",
            flags.Text("--covariance") ?? "sandwich",
            ("sandwich", Covariance.Sandwich),
            ("model", Covariance.ModelBased),
            ("cr2", Covariance.Cr2),
            ("cr3", Covariance.Cr3),
            ("fixed-b", Covariance.FixedB)
        );

    private Func<Fit, string, Interval>? ChosenInterval() =>
        flags.Text("--interval") is { } kind
            ? Flags.Choose<Func<Fit, string, Interval>>(
                "--interval",
                kind,
                ("score", (fit, name) => fit.ScoreInterval(name)),
                ("profile", (fit, name) => fit.ProfileInterval(name)),
                ("wild", (fit, name) => fit.WildInterval(name, Replicates, Seed))
            )
            : null;

    private Fit Styled(Fit fit)
    {
        Covariance covariance = ChosenCovariance();
        fit = flags.Number("--level") is { } level ? fit.WithLevel(level) : fit;
        fit = flags.Has("--exponentiate") ? fit.Exponentiated() : fit;
        fit = flags.Has("--small-sample") ? fit.WithSmallSampleCorrection() : fit;
        return covariance == Covariance.Sandwich ? fit : fit.WithCovariance(covariance);
    }

    private IEnumerable<Reportable> Intervals(Fit fit, ReportFormat format)
    {
        if (ChosenInterval() is { } find)
        {
            return fit.Coefficients.Where(row => row.StdError is not null).Select(row => find(fit, row.Name));
        }

        return format switch
        {
            ReportFormat.Json => fit.SeparatedIntervals(),
            ReportFormat.Html when !flags.Has("--profile") => fit.SeparatedIntervals()
                .Take(MostUnaskedPlots)
                .Select(each => fit.Profile(each.Name)),
            _ => [],
        };
    }

    private IEnumerable<(string Name, string Value)> Derived() =>
        flags.All("--derive").Select(text => Flags.Assignment(text, "--derive"));

    private IReadOnlyList<Interval> Simultaneous(Fit fit)
    {
        Expr ValueOf(string name) =>
            Derived().LastOrDefault(each => each.Name == name).Value is { } text
                ? fit.Model.Parse(text)
                : fit.Model[name];
        return flags.Has("--simultaneous")
            ? fit.SimultaneousIntervals([.. flags.Names("--simultaneous").Select(name => (name, ValueOf(name)))])
            : [];
    }

    private static Reportable Effects(Fit fit) => fit.Variation.Count > 0 ? fit.GroupEffects : fit.Effects;

    private IEnumerable<Reportable> Asked(Fit fit) =>
        [
            .. new TestFlags(flags, Replicates, Seed).Of(fit),
            .. Simultaneous(fit),
            .. flags.Has("--show-effects") ? [Effects(fit)] : Array.Empty<Reportable>(),
            .. flags.Names("--profile").Select(name => fit.Profile(name)),
            .. flags.Names("--slice").Select(name => fit.Slice(name)),
            .. Derived().Select(quantity => fit.Derive(quantity.Name, quantity.Value)),
            .. new AverageFlags(flags).Of(fit),
        ];

    private IEnumerable<Resampled> Resamples(Fit fit)
    {
        if (flags.Choice<Jackknife>("--jackknife") is { } scheme)
        {
            yield return terminal.While("Jackknife", progress => fit.Jackknife(progress, scheme));
        }

        if (flags.Whole("--bootstrap") is { } count)
        {
            yield return terminal.While("Bootstrap", progress =>
                fit.Bootstrap(count, Seed, progress, flags.Choice<Bootstrap>("--resample"))
            );
        }
    }
}
