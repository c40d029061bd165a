using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using Mat = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vec = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RbmFunctional.Twin;

/// <summary>Hard small problems for Cox regression. Each has the feature that it is named for, and each other one by chance.</summary>
public static class CoxProblems
{
    /// <summary>Their numbers start here.</summary>
    public const int First = 3_000_000;

    private static readonly string[] Features =
    [
        "small",
        "tied",
        "stratified",
        "late entry",
        "weighted",
        "clustered",
        "strong effects",
    ];
    private static readonly Method[] Methods = [Method.M, Method.Explicit, Method.Implicit, Method.Firth];

    public static StressProblem Create(int index)
    {
        Random random = Simulate.Stream(2026, index);
        string kind = Features[index % Features.Length];
        string[] features = [.. Features.Where(feature => feature == kind || random.Next(5) == 0)];
        (Method method, Ties ties) = (
            Methods[random.Next(Methods.Length)],
            random.Next(2) == 0 ? Ties.Efron : Ties.Breslow
        );
        (Design design, double[] eta) = StressProblem.Covariates(
            features.Contains("small") ? random.Next(8, 15) : random.Next(15, 51),
            features.Contains("strong effects") ? 4 : 0.8,
            random
        );
        design = design.Without("(Intercept)");
        double[][] columns = [.. design.Names.Select((_, k) => design[k].ToArray(eta.Length))];

        // Firth's penalty takes weights as counts, so only the other methods get them in awkward units.
        double unit = method == Method.Firth ? 1 : Math.Pow(10, random.Next(-4, 5));
        SlowCox.Row Draw(double predictor, int row)
        {
            (double time, double end) = (
                Exponential.Sample(random, Math.Exp(predictor)),
                Exponential.Sample(random, 0.3)
            );
            double stop = features.Contains("tied") ? Math.Ceiling(3 * Math.Min(time, end)) : Math.Min(time, end);
            double start = features.Contains("late entry") ? stop * random.Next(4) / 4 : 0;
            double weight = features.Contains("weighted") ? unit * Math.Exp(Normal.Sample(random, 0, 0.7)) : 1;
            int stratum = features.Contains("stratified") ? random.Next(3) : 0;
            int cluster = features.Contains("clustered") ? row / 2 : row;
            return new(
                start,
                stop,
                time <= end || row == 0,
                stratum,
                weight,
                cluster,
                [.. columns.Select(values => values[row])]
            );
        }

        SlowCox.Row[] rows = [.. eta.Select(Draw)];
        RegressionData data = FSharp.RegressionData.create(design, rows.Select(row => row.Stop));
        data = FSharp.RegressionData.withEvents(rows.Select(row => row.Died ? 1.0 : 0), data);
        data = features.Contains("late entry")
            ? FSharp.RegressionData.withEntries(rows.Select(row => row.Start), data)
            : data;
        data = features.Contains("weighted")
            ? FSharp.RegressionData.withWeights(rows.Select(row => row.Weight), data)
            : data;
        Model model = FSharp.Cox.stratified(ties, rows.Select(row => row.Stratum), data);
        model = features.Contains("clustered") ? FSharp.Model.cluster(rows.Select(row => row.Cluster), model) : model;
        return new($"Cox, {kind}", model, method) { OwnCheck = fit => Check(rows, ties, fit) };
    }

    /// <summary>How many standard errors the estimate is from the slow one, and any other fault.</summary>
    private static (double Residual, string? Fault) Check(SlowCox.Row[] rows, Ties ties, Fit fit)
    {
        double[][] columns = [.. rows[0].X.Select((_, k) => Array.ConvertAll(rows, row => row.X[k]))];
        double[] spreads = Array.ConvertAll(columns, values =>
            values.Distinct().Count() > 1 ? values.StandardDeviation() : 1
        );
        SlowCox Standardised(int[] chosen) =>
            new(
                [
                    .. rows.Select(row =>
                        row with
                        {
                            X = [.. chosen.Select(k => (row.X[k] - columns[k][0]) / spreads[k])],
                        }
                    ),
                ],
                ties
            );

        int[] all = [.. Enumerable.Range(0, columns.Length)];
        int[] kept = [.. all.Where(k => !fit.Coefficients[k].IsAliased)];
        int rank = Standardised(all)
            .At(Vec.Build.Dense(all.Length))
            .J.Svd()
            .S.Count(value => value > 1e-10 * rows[0].Weight);
        if (rank == 0 || rank != kept.Length)
        {
            bool isRight = rank == 0 && (kept.Length == 0 || !fit.HasEstimate);
            return (0, isRight ? null : $"it keeps {kept.Length} coefficients where j has rank {rank}");
        }

        SlowCox slow = Standardised(kept);
        Vec? maximum = slow.Maximum();
        if (fit.IsSeparated != maximum is null)
        {
            return (
                0,
                $"it ends as {fit.Status}, and only {(fit.IsSeparated ? "it" : "the twin")} finds the likelihood monotone"
            );
        }

        if (!fit.HasEstimate)
        {
            bool isPromised = fit.Method == Method.Firth || (fit.Method != Method.Implicit && maximum is not null);
            return (0, isPromised ? fit.Message : null);
        }

        Vec beta = Vec.Build.DenseOfEnumerable(kept.Select(k => fit.Estimates[k] * spreads[k]));
        Vec from = fit.Method == Method.Explicit ? maximum! : beta;
        (SlowCox.Sums start, SlowCox.Sums end) = (slow.At(from), slow.At(beta));
        Vec miss = from + start.J.Solve(start.Score + slow.Adjustment(fit.Method, from)) - beta;
        Mat bread = end.J.Inverse();
        Vec errors = (bread * end.E * bread).Diagonal().PointwiseAbs().PointwiseSqrt();
        Vec scale = errors + (1e-3 * (rows[0].Weight * bread.Diagonal()).PointwiseSqrt());
        Vec reported = Vec.Build.DenseOfEnumerable(
            kept.Select(k => (fit.Coefficients[k].StdError ?? double.NaN) * spreads[k])
        );
        string? fault =
            !(Math.Abs(fit.Objective!.Value - end.Objective) < 1e-8 * (rows[0].Weight + Math.Abs(end.Objective)))
                ? $"its objective is {fit.Objective}, and the twin's {end.Objective}"
            : (reported - errors).PointwiseDivide(scale).Any(gap => Math.Abs(gap) > 1e-5)
                ? "its standard errors are not the twin's"
            : null;
        return (miss.PointwiseDivide(scale).AbsoluteMaximum(), fault);
    }
}
