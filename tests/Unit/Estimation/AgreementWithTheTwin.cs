using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Twin;

namespace RbmFunctional.Tests;

public class AgreementWithTheTwin
{
    private static readonly Table Ohio = Data("ohio")
        .Take(Enumerable.Range(0, 716).Where(row => row / 4 % 3 == 0 && row % 7 != 3).Reverse());

    [Fact]
    public void AStartAtWhichTheErrorsOverflowIsNoEstimate()
    {
        // Calendar years put this written logistic model's start at log-odds above 200. Its data are separated.
        var problem = StressProblem.Create(7375);
        Assert.False(problem.Model.Fit(Method.M).HasEstimate);
    }

    [Theory]
    [InlineData(Method.Firth)]
    [InlineData(Method.Finite)]
    public void DataThatAreAllButSeparatedHaveARestrainedEstimate(Method method)
    {
        StressProblem problem = StressProblem.Create(6601) with { Method = method };
        Fit fit = problem.Model.Fit(method);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Null(problem.Fault(fit, out _));
    }

    [Fact]
    public void ASliceOfTheStressRun()
    {
        var unexplained = new List<string>();
        foreach (StressProblem problem in Enumerable.Range(0, 300).Select(StressProblem.Create))
        {
            Fit fit = problem.Model.Fit(problem.Method);
            Assert.Null(problem.Fault(fit, out _));
            if (!fit.HasEstimate && !(problem.BuiltIn?.Fit(Method.M) ?? fit).IsSeparated)
            {
                unexplained.Add(problem.Kind);
            }
        }

        // In problem 215 the data are all but separated, and y − logistic(η) has too few digits left to settle.
        Assert.InRange(unexplained.Count, 0, 1);
        Assert.All(unexplained, kind => Assert.Equal("written logistic objective", kind));
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void ModelsThatHaveNoReferenceCase(Method method)
    {
        Table cigarettes = Data("cigarettes");
        Model ratio = Model.Ratio("x", "u", Data("bigcity"));
        Model[] models =
        [
            Model.Gee(
                "resp ~ age + smoke",
                Ohio,
                Family.Binomial(Link.Probit),
                WorkingCorrelation.Ar1,
                new() { Cluster = "id", Time = "age" }
            ),
            Model.InstrumentalVariables("log(packs) ~ log(price)", "tax + I(tax^2)", cigarettes),
            Model.Autoregression("y", Data("lh"), order: 2),
            Model.Regression("Volume ~ Girth", Data("trees"), Family.Gamma(), new() { Weights = "Height" }),
            Model.AutologisticOnGraph(
                "resp ~ smoke",
                Ohio,
                Enumerable.Range(1, Ohio.RowCount - 1).Select(row => (row - 1, row))
            ),
            ratio.WithDependence(Dependence.OverlappingWindows()),
            ratio.WithDependence(Dependence.Hac(70)),
            ratio
                .WithDependence(Dependence.Windows(5))
                .WithFrequencies(Enumerable.Range(0, 49).Select(row => row % 3.0)),
            ratio.WithDependence(Dependence.Blocks(60, Data("bigcity").Numbers("x"), Data("bigcity").Numbers("u"))),
        ];
        Assert.All(models, model => Assert.InRange(Slow.Residual(model.Fit(method)), 0, 1e-6));
    }

    [Theory]
    [InlineData(WorkingCorrelation.Exchangeable)]
    [InlineData(WorkingCorrelation.Ar1)]
    public void GeeEqualsItsDefinitionWithUnequalClustersAndGaps(WorkingCorrelation correlation)
    {
        (double b0, double b1, double phi, double alpha, bool ar1) = (
            -1.2,
            0.1,
            0.9,
            -0.2,
            correlation == WorkingCorrelation.Ar1
        );
        (double[] id, double[] age, double[] y, double[] sums) = (
            Ohio.Numbers("id"),
            Ohio.Numbers("age"),
            Ohio.Numbers("resp"),
            new double[4]
        );
        foreach (int[] rows in Enumerable.Range(0, id.Length).GroupBy(row => id[row]).Select(group => group.ToArray()))
        {
            Vector<double> Each(Func<int, double, double> read) =>
                Vector<double>.Build.Dense(rows.Length, a =>
                    read(rows[a], 1 / (1 + Math.Exp(-b0 - (b1 * age[rows[a]]))))
                );
            Vector<double> r = Each((row, mu) => (y[row] - mu) / Math.Sqrt(mu * (1 - mu)));
            double Gap(int a, int b) => Math.Abs(age[rows[a]] - age[rows[b]]);
            Vector<double> whitened = Matrix<double>
                .Build.Dense(r.Count, r.Count, (a, b) => Math.Pow(alpha, ar1 ? Gap(a, b) : Math.Sign(Gap(a, b))))
                .Solve(r);
            sums[0] += Each((_, mu) => Math.Sqrt(mu * (1 - mu))) * whitened;
            sums[1] += Each((row, mu) => age[row] * Math.Sqrt(mu * (1 - mu))) * whitened;
            sums[2] += (r * r) - (phi * r.Count);
            sums[3] += rows.SelectMany(
                    (_, a) =>
                        Enumerable
                            .Range(0, a)
                            .Where(b => !ar1 || Gap(a, b) == 1)
                            .Select(b => (r[a] * r[b]) - (alpha * phi))
                )
                .Sum();
        }

        Close(
            sums,
            Model
                .Gee(
                    "resp ~ age",
                    Ohio,
                    Family.Binomial(),
                    correlation,
                    new() { Cluster = "id", Time = ar1 ? "age" : null }
                )
                .Evaluate([b0, b1, phi, alpha])
                .Score,
            1e-12
        );
    }

    [Fact]
    public void GeeNeedsMemoryLinearInTheRowsWhateverTheClusterSize()
    {
        static long Allocated(int size)
        {
            Random random = Simulate.Stream(1);
            double[] x = [.. Enumerable.Range(0, 20_000).Select(_ => random.NextDouble())];
            Model model = Model.Gee(
                Design.FromColumns(("x", x)).WithIntercept(),
                x.Select((value, i) => value + (i / size % 2) + random.NextDouble()),
                Family.Gaussian(),
                x.Select((_, i) => i / size),
                WorkingCorrelation.Exchangeable
            );
            using var scope = RbmFunctional.Engine.Workers.Limit(1);
            long before = GC.GetAllocatedBytesForCurrentThread();
            Assert.True(double.IsFinite(model.Evaluate([0, 1, 1, 0.5]).Adjustment[3]));
            long used = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.Equal(FitStatus.Converged, model.Fit().Status);
            return used;
        }

        // A run allocates more when the collector has taken the columns that the last fit left.
        static long Least(int size) => Enumerable.Range(0, 8).Min(_ => Allocated(size));
        Assert.InRange(Least(500), 0, 1.5 * Least(5));
    }

    [Fact]
    public void SubsetReductionFollowsItsFormula()
    {
        Model model = Logistic("low ~ lwt + ht");
        Fit m = model.Fit(Method.M);
        var slow = new Slow(model, m.Estimates);
        (Matrix<double> inverse, Vector<double> a) = (slow.J.Inverse(), slow.Adjustment);
        Model subset = model.ReducingBiasOf("ht");
        Close(
            [0, 0, a[2] + (((inverse[2, 0] * a[0]) + (inverse[2, 1] * a[1])) / inverse[2, 2])],
            subset.Evaluate(m.Estimates).Adjustment
        );
        Close(model.Fit(Method.Explicit).Estimates[2], subset.Fit(Method.Explicit).Estimates[2]);
        Evaluation at = subset.Evaluate(subset.Fit(Method.Implicit).Estimates);
        Assert.All(at.Score, (score, k) => Assert.Equal(-at.Adjustment[k], score, 1e-4));
    }
}
