using RbmFunctional.Engine;

namespace RbmFunctional.Tests;

/// <summary>Dummies are read as sparse rows. With a constant added they are dense, and only the intercept may change.</summary>
public class ManyLevels
{
    private const int Levels = 200;
    private const int Rows = Levels * 6;
    private static readonly double[] X = Draw(1, (random, _) => random.NextDouble() - 0.5);
    private static readonly double[] Counts = Draw(2, (random, row) => 1 + random.Next(X[row] > 0 ? 6 : 4));
    private static readonly double[] Binary = Draw(3, (random, row) => random.NextDouble() < 0.5 + X[row] ? 1 : 0);
    private static readonly double[] Periods = Draw(0, (_, row) => row % 6);

    private static double[] Draw(int seed, Func<Random, int, double> value)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, Rows).Select(row => value(random, row))];
    }

    private static Design Dummies(double shift) =>
        Design
            .FromColumns([
                ("x", X),
                .. Enumerable
                    .Range(1, Levels - 1)
                    .Select(level => ($"d{level}", Draw(0, (_, row) => shift + (row / 6 == level ? 1 : 0)))),
            ])
            .WithIntercept();

    private static Model Written(Design design)
    {
        Parameter beta = Parameter.Vector("b", design.Width),
            gamma = Parameter.Vector("g", 2);
        Expr residual = Expr.Column(Counts) - beta.Dot(design);
        Expr logVariance = gamma.Dot(Design.FromColumns(("period", Periods)).WithIntercept());
        return Model.Objective(-0.5 * (logVariance + (residual * residual * Expr.Exp(-logVariance))));
    }

    private static Model Named(string name, Design design) =>
        name switch
        {
            "gaussian" => Model.Regression(design, Counts, Family.Gaussian()),
            "poisson" => Model.Regression(design, Counts, Family.Poisson()),
            "frequencies" => Named("poisson", design).WithFrequencies(Counts),
            "clusters" => Named("poisson", design).WithDependence(Dependence.Clusters(Draw(0, (_, row) => row / 4))),
            "hac" => Named("poisson", design).WithDependence(Dependence.Hac(3)),
            "separated" => Model.Regression(design, Binary, Family.Binomial()),
            _ => Written(design),
        };

    private static void SameSlopes(Fit dense, Fit sparse)
    {
        Assert.Equal(dense.Status, sparse.Status);
        Assert.True(sparse.HasEstimate, sparse.Message);
        foreach ((Coefficient expected, Coefficient actual) in dense.Coefficients.Zip(sparse.Coefficients).Skip(1))
        {
            Close(expected.Estimate!.Value, actual.Estimate);
            Close(expected.StdError ?? 0, actual.StdError ?? 0);
        }
    }

    [Fact]
    public void OnlyTheDummiesAreSparse()
    {
        Assert.NotNull(SparseRows.IfFaster(Dummies(0).Columns, Rows));
        Assert.Null(SparseRows.IfFaster(Dummies(0.25).Columns, Rows));
    }

    [Theory]
    [InlineData("gaussian", Method.Implicit)]
    [InlineData("poisson", Method.M)]
    [InlineData("poisson", Method.CoxSnell)]
    [InlineData("frequencies", Method.Implicit)]
    [InlineData("clusters", Method.Explicit)]
    [InlineData("hac", Method.Explicit)]
    [InlineData("separated", Method.Firth)]
    [InlineData("written", Method.Explicit)]
    public void EstimatesAreThoseOfDenseColumns(string name, Method method) =>
        SameSlopes(Named(name, Dummies(0.25)).Fit(method), Named(name, Dummies(0)).Fit(method));

    [Fact]
    public void TheSameLevelsAreSeparated()
    {
        Fit fit = Named("separated", Dummies(0)).Fit(Method.M);
        string[] constant =
        [
            .. Enumerable
                .Range(0, Levels)
                .Where(level => Binary.Skip(6 * level).Take(6).Distinct().Count() == 1)
                .Select(level => $"d{level}"),
        ];
        Assert.NotEmpty(constant);
        Assert.Equal(
            constant,
            fit.Coefficients.Where(term => term.Estimate is not { } value || double.IsInfinity(value))
                .Select(term => term.Name)
        );
    }

    [Theory]
    [InlineData("gaussian")]
    [InlineData("poisson")]
    [InlineData("clusters")]
    public void CorrectedErrorsAreThoseOfDenseColumns(string name)
    {
        Fit Corrected(double shift) => Named(name, Dummies(shift)).Fit(Method.M).WithCovariance(Covariance.Cr2);
        (Fit dense, Fit sparse) = (Corrected(0.25), Corrected(0));
        SameSlopes(dense, sparse);
        Close(dense["d7"].DegreesOfFreedom!.Value, sparse["d7"].DegreesOfFreedom);
    }

    [Fact]
    public void ARowOfZerosPassesOnAWeightThatIsNotFinite()
    {
        Design design = Dummies(0).Without("(Intercept)").Without("x");
        Parameter beta = Parameter.Vector("b", design.Width);
        Expr undefinedInRowOne = Expr.Log(Expr.Column(Draw(0, (_, row) => row - 0.5)) + beta.Dot(design));
        Refused(() => Model.Equations(Equation.Along(undefinedInRowOne, design)).Fit(), "row 1");
    }
}
