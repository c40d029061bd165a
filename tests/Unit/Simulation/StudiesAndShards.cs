using RbmFunctional.Experiments;

namespace RbmFunctional.Tests;

public class StudiesAndShards
{
    [Fact]
    public void SummariesAreThoseOfTheReplicates()
    {
        double[] errors =
        [
            .. Enumerable
                .Range(0, 500)
                .Select(i => Simulate.Stream(9, i).NextDouble() - 0.3)
                .Where(error => error < 0.6),
        ];
        StudyRow row = Study
            .Create(
                "s",
                9,
                Setting.Create(
                    "u",
                    500,
                    [("a", 0.3)],
                    random => random.NextDouble(),
                    ("e", u => u < 0.9 ? Outcome.Of([u], [2], [u - 0.1], [u + 0.1]) : Outcome.Failed)
                )
            )
            .Run()
            .Rows.Single();
        Assert.Equal(500 - errors.Length, row.Failures);
        Close(
            [
                errors.Average(),
                MathNet.Numerics.Statistics.Statistics.StandardDeviation(errors) / Math.Sqrt(errors.Length),
                errors.Average(e => e * e),
                errors.Average(Math.Abs),
                errors.Average(e => e < 0 ? 1.0 : 0),
                4,
                errors.Average(e => Math.Abs(e) <= 0.1 ? 1.0 : 0),
            ],
            new[]
            {
                row.Bias,
                row.BiasError,
                row.Mse,
                row.Mae,
                row.Underestimation,
                row.MeanVariance,
                row.Coverage,
            }.Select(value => value!.Value),
            1e-12
        );
    }

    [Fact]
    public void ThreadsShardsAndInterruptionsLeaveEveryDigitTheSame()
    {
        (string folder, int drawn) = (NewFolder(), 0);
        using var stop = new CancellationTokenSource();
        Study study = Small(onDraw: () => (Interlocked.Increment(ref drawn) == 50 ? stop : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(() =>
            study.RunShard(new Shard(0, 3), folder, cancellationToken: stop.Token)
        );
        Refused(() => study.Merge(folder), "missing");
        Array.ForEach([2, 1], index => study.RunShard(new Shard(index, 3), folder));
        Refused(() => study.Merge(folder), "Shard 0/3 is unfinished");
        study.RunShard(new Shard(0, 3), folder);
        Assert.InRange(drawn, 400, 400 + (6 * Environment.ProcessorCount));
        Assert.Equal(Small().Run(threads: 1).ToJson(), study.Merge(folder).ToJson());
        Assert.Equal(Small().Run(threads: 1).ToJson(), Small().Run(threads: 4).ToJson());

        Refused(() => Small(seed: 2).Merge(folder), "another study");
        File.Copy(Path.Join(folder, "shard-1-of-3.json"), Path.Join(folder, "shard-copy.json"));
        Refused(() => study.Merge(folder), "repeats");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void ARerunOfOneArrayTaskFillsItsOwnGap(int first)
    {
        static Shard Task(int number, int least, int count) =>
            Shard.From(name =>
                name switch
                {
                    "SLURM_ARRAY_TASK_ID" => $"{number}",
                    "SLURM_ARRAY_TASK_MIN" => $"{least}",
                    "SLURM_ARRAY_TASK_COUNT" => $"{count}",
                    _ => null,
                }
            )!;
        string folder = NewFolder();
        foreach (int task in Enumerable.Range(first, 5).Except([3]))
        {
            Small().RunShard(Task(task, first, 5), folder);
        }

        Refused(() => new Shard(0, 1).Within(folder), "holds shards of 5");
        Small().RunShard(Task(3, 3, 1), folder);
        Assert.Equal(Small().Run().ToJson(), Small().Merge(folder).ToJson());
    }

    [Fact]
    public void ShardsStoredInFormatOneStillMerge()
    {
        Close(
            Small().Run().Rows.Select(row => row.Bias!.Value),
            Small().Merge(Expected("format-1")).Rows.Select(row => row.Bias!.Value),
            1e-9
        );
    }

    [Theory]
    [InlineData("OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=4", "1/4")]
    [InlineData("PMI_RANK=2 PMI_SIZE=3", "2/3")]
    [InlineData("SLURM_PROCID=5 SLURM_STEP_NUM_TASKS=8", "5/8")]
    [InlineData("SLURM_PROCID=0 SLURM_NTASKS=8", null)]
    [InlineData("SLURM_ARRAY_TASK_ID=3 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=10 SLURM_PROCID=0", "2/10")]
    [InlineData("SLURM_ARRAY_TASK_ID=1 SLURM_ARRAY_TASK_COUNT=2 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=3", "4/6")]
    public void LaunchersGiveTheShard(string variables, string? shard) =>
        Assert.Equal(
            shard is null ? null : Shard.Parse(shard),
            Shard.From(name =>
                variables.Split(' ').Select(pair => pair.Split('=')).FirstOrDefault(pair => pair[0] == name)?[1]
            )
        );

    [Theory]
    [InlineData("ratio", "n=10", "ratio", "explicit", 4000)]
    [InlineData("probit", "n=150", "beta2", "finite", 400)]
    [InlineData("high-dimensional", "lambda=0.1", "beta1", "finite", 60)]
    [InlineData("max-stable", "weak k=10", "sigma22", "implicit", 200)]
    [InlineData("autoregression", "theta=0.5 normal T=50", "ar1", "explicit", 3000)]
    [InlineData("negative-binomial", "p=10", "kappa", "implicit", 100)]
    [InlineData("extensions", "iv n=50", "x", "explicit", 10_000)]
    [InlineData("extensions", "gee k=40", "alpha", "implicit", 400)]
    [InlineData("extensions", "hac T=50", "ar1", "implicit", 3000)]
    [InlineData("extensions", "two-way k=10", "ratio", "explicit", 6000)]
    [InlineData("extensions", "odds-ratio n=100", "odds ratio", "explicit", 1000)]
    public void TheBiasFalls(string experiment, string setting, string parameter, string estimator, int replications)
    {
        StudyResult result = Study
            .Create(
                experiment,
                1,
                Experiment
                    .All.Single(each => each.Name == experiment)
                    .Settings(new Scale(1, replications))
                    .First(each => each.Name == setting)
            )
            .Run();
        double Bias(string name) =>
            Math.Abs(result.Rows.Single(row => row.Estimator == name && row.Parameter == parameter).Bias!.Value);
        Assert.InRange(Bias(estimator), 0, 0.8 * Bias("m"));
    }

    internal static Study Small(long seed = 1, Action? onDraw = null) =>
        Study.Create(
            "small",
            seed,
            Setting.Create(
                "n=8",
                400,
                [("ratio", 1)],
                random =>
                {
                    onDraw?.Invoke();
                    return Model.Ratio(Estimators.Draws(8, random.NextDouble), Estimators.Draws(8, random.NextDouble));
                },
                Estimators.Of([Method.M, Method.Implicit])
            )
        );
}
