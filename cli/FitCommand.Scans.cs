namespace RbmFunctional.Cli;

// rbm fit with --split or --each: the same options, for many fits.
internal sealed partial class FitCommand
{
    private const string Scanning = """
        --split COLUMN: One fit for each level of this column.
        --each COLUMN,...: One fit for each of these columns, which the model calls each. In a name, * stands for any characters, as in "snp*".
        --folder FOLDER: Keep the fits of a scan here, and resume from them. Under mpirun or Slurm, each process then runs its own shard.
        --shard I/N: Run only this shard of a scan, counted from 0.
        --merge: Give the result of the shards in --folder.
        """;

    private static readonly string[] Sharding = ["--folder", "--shard", "--merge"];

    /// <summary>The options that change no fit, and so may differ between the shards of one scan.</summary>
    private static readonly string[] BesideTheFits = [.. Sharding, "--threads", "--format", "--output"];

    /// <summary>The options that a scan refuses, each with the reason.</summary>
    private static readonly (string Flag, string Reason)[] ForOneFit =
    [
        ("--diagnostics", "it writes the rows of one fit to one file"),
        ("--save", "a file holds one model. Fit the one that you want alone"),
    ];

    private bool IsScan() =>
        flags.IsGiven("--split")
        || flags.IsGiven("--each")
        || (
            Sharding.FirstOrDefault(flags.IsGiven) is { } flag
                ? throw new InputException($"{flag} has no use without --split or --each.")
                : false
        );

    private int RunScan(Files files)
    {
        CheckScanFlags();
        Table table = files.Data();
        Table? fresh = flags.Text("--predict") is { } path ? files.Other(path) : null;

        // The models read these files later, and the output must be known by then not to overwrite them.
        foreach (string flag in "--sites --edges".Split(' ').Where(flags.IsGiven))
        {
            files.Other(flags.Peek(flag));
        }

        string? target = files.Target("--output");
        var (options, quiet) = (new ModelOptions(flags, files), new FitCommand(flags, terminal with { Screen = null }));

        // Only a model that has been built shows which options nothing reads.
        var flagsChecked = new Lazy<bool>(() =>
        {
            CheckFlags();
            return true;
        });
        IReadOnlyList<string> columns = table.ColumnNames;
        Reportable One(Table rows)
        {
            Model model = options.Build(rows);
            Method method = ModelOptions.MethodFor(model, flags) ?? model.DefaultMethod;
            _ = flagsChecked.Value;
            Fit fit = Styled(model.Fit(method));
            StopAtMisspeltTest(fit, columns);
            return quiet.WithRequests(fit, fresh, isSurvey: options.SurveyFlag() is not null);
        }

        var scan = Scan.Create(
            table,
            One,
            flags.Has("--each") ? flags.Names("--each") : null,
            flags.Text("--split") is { } split ? Flags.Unquoted(split) : null,
            flags.Spelt(except: BesideTheFits)
        );
        ScanResult? result;
        try
        {
            result = ResultOf(scan);
        }
        catch (OperationCanceledException stop) when (stop.InnerException is InputException mistake)
        {
            throw mistake;
        }

        if (result is null)
        {
            return 0;
        }

        files.Write(Report.Of(result), target, result.Warnings);
        return result.Failures == 0
            ? 0
            : CommandLine.Fail(
                terminal,
                $"{result.Failures} fit(s) of the scan failed; the result says why.",
                CommandLine.NoEstimate
            );
    }

    /// <summary>A scan goes on after any error but a cancellation, so a mistake that every fit would repeat is sent within one.</summary>
    private void StopAtMisspeltTest(Fit fit, IReadOnlyList<string> columns)
    {
        if (!fit.HasEstimate || !flags.IsGiven("--formula"))
        {
            return;
        }

        try
        {
            TestFlags.CheckNames(flags, fit, columns);
        }
        catch (InputException mistake)
        {
            throw new OperationCanceledException(mistake.Message, mistake);
        }
    }

    /// <summary>Reads the values that are otherwise read only after a fit, so that a misspelt one is refused before the first.</summary>
    private void CheckValues()
    {
        _ = (ChosenCovariance(), ChosenInterval(), flags.Number("--level"), flags.Whole("--bootstrap"));
        _ = (flags.Choice<Jackknife>("--jackknife"), flags.Choice<EffectScale>("--scale"));
        _ = (flags.Choice<TreatmentEstimator>("--estimator"), flags.Choice<Population>("--population"));
        _ = flags.Has("--bootstrap") ? flags.Choice<Bootstrap>("--resample") : null;
        TestFlags.CheckKinds(flags);
    }

    private void CheckScanFlags()
    {
        flags.Expect(Scanning);
        CheckValues();
        if (Array.Find(ForOneFit, each => flags.IsGiven(each.Flag)) is ({ } flag, var reason))
        {
            throw new InputException($"{flag} does not go with --split or --each: {reason}.");
        }

        if (flags.IsGiven("--edges") && flags.IsGiven("--split"))
        {
            throw new InputException(
                "--edges does not go with --split: it numbers the rows of the whole file. Fit each subgroup with --where."
            );
        }

        if (flags.IsGiven("--shard") && flags.IsGiven("--merge"))
        {
            throw new InputException("--shard runs one shard and --merge gathers all of them; give only one.");
        }
    }

    /// <summary>Null if this process ran only one of several shards.</summary>
    private ScanResult? ResultOf(Scan scan)
    {
        int threads = flags.Whole("--threads") ?? 0;
        if (!Sharding.Any(flags.Has))
        {
            return terminal.While(scan.ToString(), progress => scan.Run(threads, progress));
        }

        string folder = flags.Required("--folder", "to say where the shards are kept");
        if (folder.Length == 0)
        {
            throw new InputException("--folder needs the name of a folder.");
        }

        if (flags.Has("--merge"))
        {
            return scan.Merge(folder);
        }

        Shard shard = (flags.Text("--shard") is { } text ? Shard.Parse(text) : Shard.FromEnvironment()) ?? new(0, 1);
        shard = shard.Within(folder);
        ScanResult? result = terminal.While(scan.ToString(), progress =>
        {
            scan.RunShard(shard, folder, threads, progress);
            return shard.Count == 1 ? scan.Merge(folder) : null;
        });
        if (result is null)
        {
            terminal.Error.WriteLine(
                $"rbm: Shard {shard.Index}/{shard.Count} is done. When all are, run the same command with --merge."
            );
        }

        return result;
    }

    /// <summary>A fit with what was asked of it. Shards are run before the format is known, so nothing here depends on that.</summary>
    private Reportable WithRequests(Fit fit, Table? fresh, bool isSurvey)
    {
        List<Reportable> extras = flags.Has("--compare") ? Compared(fit.Model, isSurvey) : [];
        if (fit.HasEstimate)
        {
            extras.AddRange([.. Intervals(fit, ReportFormat.Text), .. Asked(fit), .. Resamples(fit)]);
        }

        if (fit.HasEstimate && fresh is not null)
        {
            extras.Add(flags.Has("--band") ? Predict(fit, fresh).Simultaneous() : Predict(fit, fresh));
        }

        return extras.Count == 0 ? fit : Report.Of(fit, extras);
    }
}
