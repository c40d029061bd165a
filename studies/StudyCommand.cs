using System.CommandLine;

namespace RbmFunctional.Experiments;

/// <summary>The command line of the experiments.</summary>
internal static class StudyCommand
{
    private const int Interrupted = 130;

    private static readonly Argument<string> Name = new Argument<string>("name")
    {
        Description = "The experiment.",
    }.AcceptOnlyFromAmong([.. Experiment.All.Select(experiment => experiment.Name)]);
    private static readonly Option<int?> Replications = new("--replications")
    {
        Description = "Replications of every setting.",
    };
    private static readonly Option<long> Seed = new("--seed") { DefaultValueFactory = _ => 1 };
    private static readonly Option<ReportFormat> Format = new("--format")
    {
        DefaultValueFactory = _ => ReportFormat.Text,
    };
    private static readonly Option<bool> Full = new("--full")
    {
        Description = "Run at the paper's size. For gambia, run the coverage study.",
    };
    private static readonly Option<string> Data = new("--data")
    {
        Description = "For gambia: the folder with gambia-central.csv and gambia-southwest.csv.",
    };
    private static readonly Option<string> Folder = new("--folder")
    {
        Description = "Keep checkpoints here, and resume from them. Needed for shards.",
    };
    private static readonly Option<string> Part = new("--shard")
    {
        Description = "Run only shard I/N, counted from 0. Under mpirun or Slurm it is read from the environment.",
    };
    private static readonly Option<bool> Merge = new("--merge")
    {
        Description = "Print the result of the shards in --folder.",
    };
    private static readonly Option<string> Plots = new("--plots")
    {
        Description = "Also write the plots into this folder, as SVG.",
    };
    private static readonly Option<int> Threads = new("--threads")
    {
        Description = "The most threads. All by default.",
    };

    public static async Task<int> RunAsync(string[] args)
    {
        var root = new RootCommand("The experiments of Kosmidis and Lunardon's paper.")
        {
            Name,
            Replications,
            Seed,
            Format,
            Full,
            Data,
            Folder,
            Part,
            Merge,
            Plots,
            Threads,
        };
        root.SetAction((parsed, cancellation) => Task.Run(() => Guarded(parsed, cancellation)));
        ParseResult parsed = root.Parse(args);
        int status = await parsed.InvokeAsync(
            new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromSeconds(30) }
        );
        return parsed.Errors.Count > 0 && status != 0 ? 2 : status;
    }

    private static int Guarded(ParseResult parsed, CancellationToken cancellation)
    {
        try
        {
            Console.Out.Write(Run(parsed, cancellation));
            return 0;
        }
        catch (Exception error)
            when (error is InputException or IOException or UnauthorizedAccessException or OperationCanceledException)
        {
            Console.Error.WriteLine(
                error is OperationCanceledException
                    ? "Interrupted. With --folder, the same command goes on from its checkpoint."
                    : error.Message
            );
            return error is OperationCanceledException ? Interrupted : 2;
        }
    }

    private static string Run(ParseResult parsed, CancellationToken cancellation)
    {
        Experiment experiment = Experiment.All.Single(each => each.Name == parsed.GetValue(Name));
        var scale = new Scale(
            parsed.GetValue(Seed),
            parsed.GetValue(Replications),
            parsed.GetValue(Full),
            parsed.GetValue(Data)
        );
        ReportFormat format = parsed.GetValue(Format);
        if (experiment.Name == "gambia" && !scale.Full)
        {
            return Gambia.Intervals(scale, format, cancellation);
        }

        if (Result(experiment.Create(scale), parsed, cancellation) is not { } result)
        {
            return "";
        }

        if (parsed.GetValue(Plots) is { } folder)
        {
            foreach ((int k, string svg) in Report.Of(result).Plots().Index())
            {
                File.WriteAllText(
                    Path.Join(Directory.CreateDirectory(folder).FullName, $"{experiment.Name}-{k + 1}.svg"),
                    svg
                );
            }
        }

        return format == ReportFormat.Text ? experiment.Text(result) : Report.Of(result).Format(format);
    }

    /// <summary>Null if this process ran only one of several shards.</summary>
    private static StudyResult? Result(Study study, ParseResult parsed, CancellationToken cancellation)
    {
        string Needed() =>
            parsed.GetValue(Folder) ?? throw new InputException("--folder is needed to say where the shards are kept.");
        if (parsed.GetValue(Merge))
        {
            return study.Merge(Needed());
        }

        Shard shard = (parsed.GetValue(Part) is { } text ? Shard.Parse(text) : Shard.FromEnvironment())
            ?? new Shard(0, 1);
        shard = parsed.GetValue(Folder) is { } folder ? shard.Within(folder) : shard;
        StudyResult? result;
        using (var progress = new ProgressBar(study.Name, ProgressBar.StandardError, ProgressBar.Patience))
        {
            if (shard.Count == 1 && parsed.GetValue(Folder) is null)
            {
                return study.Run(parsed.GetValue(Threads), progress, cancellation);
            }

            study.RunShard(shard, Needed(), parsed.GetValue(Threads), progress, cancellation);
            result = shard.Count == 1 ? study.Merge(Needed()) : null;
        }

        Console.Error.Write(
            result is null
                ? $"Shard {shard.Index}/{shard.Count} is done. When all are, run the same command with --merge.\n"
                : ""
        );
        return result;
    }
}
