using static RbmFunctional.Expr;

namespace RbmFunctional.Tests;

public class Tracing
{
    [Fact]
    public void ALambdaThatBranchesEqualsTheSameModelOverColumns()
    {
        Table lung = Data("lung");
        var patients = Enumerable
            .Range(0, lung.RowCount)
            .Select(i =>
                (
                    Time: lung.Numbers("time")[i],
                    Died: lung.Numbers("died")[i] == 1,
                    Age: lung.Numbers("age")[i],
                    Ward: i % 19
                )
            )
            .ToArray();
        (Parameter beta, Expr scale) = (
            Parameter.Vector("beta", 2, [6, 0]),
            Parameter.Scalar("scale", start: 1, lower: 0)
        );
        Model traced = Model
            .Objective(patients, p =>
                (Math.Log(p.Time) - beta.Dot(1, p.Age)) / scale is var z
                    ? (p.Died ? z - Log(scale * p.Time) : 0) - Exp(z)
                    : 0
            )
            .ClusteredBy(p => p.Ward);
        Model written = Model.Objective(
            "died * ((log(time) - a - b * age) / s - log(s * time)) - exp((log(time) - a - b * age) / s)",
            lung,
            [("a", 6), ("b", 0), ("s", 1)]
        );
        Same(written.ClusteredBy(patients.Select(p => p.Ward)).Fit(), traced.Fit());
    }

    [Fact]
    public void ALoopOfAHundredThousandTermsDoesNotOverflowTheStack()
    {
        Expr mean = Parameter.Scalar("mean");
        Fit fit = Model
            .Objective([1.0, 2.0, 6.0], centre =>
                Enumerable.Range(0, 100_000).Aggregate((Expr)0, (sum, k) => sum - Pow(centre + (k % 2) - 0.5 - mean, 2))
            )
            .Fit();
        Close(3, fit.Estimates[0]);
    }

    [Fact]
    public void RecordsMayLoopOverDifferentNumbersOfValues()
    {
        double[][] groups =
        [
            [1],
            [2, 4],
            [3, 5, 7],
            [8, 9],
            [0, 2, 3, 4],
        ];
        Expr rate = Parameter.Scalar("rate", 1, lower: 0);
        Model looped = Model.Objective(groups, values =>
            values.Aggregate((Expr)0, (sum, y) => sum + Log(rate) - (rate * y))
        );
        Same(
            Model
                .Objective(Log(rate) - (rate * Column(groups.SelectMany(values => values))))
                .ClusteredBy(groups.SelectMany((values, g) => values.Select(_ => g)))
                .Fit(),
            looped.Fit()
        );
    }

    [Fact]
    public void AStackedWeightedEffectSolvesItsEquations()
    {
        Table data = Data("birthwt");
        (Design design, Expr treated) = (
            Design.FromColumns(("age", data.Numbers("age"))).WithIntercept(),
            Column(data.Numbers("smoke"))
        );
        Parameter gamma = Parameter.Vector(design.Names);
        Model propensity = Model.Objective(-Softplus((1 - (2 * treated)) * gamma.Dot(design)));
        Model both = Model.Stack(
            propensity,
            Model.Equations(
                (treated * Column(data.Numbers("low")) / Expr.Logistic(gamma.Dot(design))) - Parameter.Scalar("risk")
            )
        );
        Fit fit = both.Fit();
        Close(propensity.Fit().Estimates, fit.Estimates.Take(2));
        Assert.InRange(Twin.Slow.Residual(fit), 0, 1e-6);
    }

    [Fact]
    public void AddedObjectivesEqualTheirSum()
    {
        (Expr a, Expr x, Expr u) = (
            Parameter.Scalar("a"),
            Column(Data("bigcity").Numbers("x")),
            Column(Data("bigcity").Numbers("u"))
        );
        Same(
            Model.Objective((x * a) - Exp(a) - Pow(Log(u) - a, 2)).Fit(),
            Model.Add(Model.Objective((x * a) - Exp(a)), Model.Objective(-Pow(Log(u) - a, 2))).Fit()
        );
    }

    [Fact]
    public void ModelsAndFitsAreSafeToShareAmongThreads()
    {
        (Model model, Fit shared) = (Logistic(), Logistic().Fit());
        string[] reports =
        [
            .. ParallelEnumerable
                .Range(0, 32)
                .WithDegreeOfParallelism(8)
                .Select(_ => model.Fit().ToJson() + shared.ToJson() + shared.ScoreInterval("ht").ToJson()),
        ];
        Assert.Single(reports.Distinct());
    }

    [Fact]
    public void AFitCanBeCancelled() =>
        Assert.Throws<OperationCanceledException>(() =>
            Logistic().Fit(Method.Finite, cancellationToken: new CancellationToken(true))
        );
}
