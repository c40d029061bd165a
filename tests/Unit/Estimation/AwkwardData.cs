namespace RbmFunctional.Tests;

public class AwkwardData
{
    private static readonly Table Births = Data("birthwt");
    private static readonly double[] Age = Births.Numbers("age"),
        Weight = Births.Numbers("lwt");

    public static TheoryData<string> Kinds =>
        ["binomial", "poisson", "gaussian", "gamma", "negative-binomial", "beta", "quasi-poisson", "gee"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void AliasedColumnsAreDroppedAndNamed(string kind)
    {
        Table table = Births.With(
            ("sum", Age.Zip(Weight, (a, w) => (0.1 * a) + w)),
            ("five", Age.Select(_ => 5)),
            ("same", Age.Select(_ => "a"))
        );
        (Fit reduced, Fit full) = (
            Of(kind, "age + lwt + smoke", table).Fit(),
            Of(kind, "age + five + lwt + sum + same + smoke", table).Fit()
        );
        Same(reduced, full);
        Assert.Contains("'five', 'sum' and 'same'", full.Warnings.Except(reduced.Warnings).Single());
        Same(reduced.WithCovariance(Covariance.Cr2), full.WithCovariance(Covariance.Cr2));
        Assert.Null(full["sum"].Estimate);
        Close(
            reduced.Predict(table).Rows.Select(row => row.Lower!.Value),
            full.Predict(table).Rows.Select(row => row.Lower!.Value)
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void UnitsAndOriginsDoNotChangeTheFit(string kind)
    {
        Table table = Births.With(("year", Age.Select(age => 1980 + age)), ("c", Age.Select(age => (age - 23) / 5)));
        Fit plain = Of(kind, "c + I(c^2) + I(c^3) + lwt + smoke", table).Fit();
        Fit awkward = Of(kind, "year + I(year^2) + I(year^3) + I(1e8 * lwt) + I(1e-8 * smoke)", table).Fit();
        Assert.All(awkward.Warnings, warning => Assert.Matches("too short|severalfold", warning));
        (Coefficient one, Coefficient other) = (
            plain.WithCovariance(Covariance.Cr2).Coefficients[5],
            awkward.WithCovariance(Covariance.Cr2).Coefficients[5]
        );
        Close(
            [one.Statistic!.Value, one.DegreesOfFreedom!.Value],
            [other.Statistic!.Value, other.DegreesOfFreedom!.Value],
            1e-5
        );
        Close(plain.Fitted(), awkward.Fitted());
        Close(
            plain.Predict(table).Rows.Select(row => row.StdError!.Value),
            awkward.Predict(table).Rows.Select(row => row.StdError!.Value),
            1e-5
        );
        Close(plain["smoke"].StdError!.Value * 1e8, awkward.Coefficients[5].StdError);
        Close(
            plain.WithModelBasedErrors()["lwt"].StdError!.Value / 1e8,
            awkward.WithModelBasedErrors().Coefficients[4].StdError
        );
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public void MissingValuesAndZeroWeightsAreTheSameAsDeletedRows(string kind)
    {
        Table table = Births.With(
            ("age", Age.Select((age, i) => i == 3 ? double.NaN : age)),
            (
                "w",
                Age.Select(
                    (_, i) =>
                        i == 5 ? double.NaN
                        : i is 8 or 9 ? 0
                        : 1.0 + (i % 2)
                )
            ),
            ("id", Age.Select((_, i) => i == 7 ? null : $"g{i % 40}")),
            (
                "level",
                Age.Select(
                    (_, i) =>
                        i == 8 ? "a"
                        : i % 3 == 0 ? "b"
                        : "c"
                )
            )
        );
        var roles = new ColumnRoles { Weights = "w", Cluster = "id" };
        Fit fit = Of(kind, "age + level", table, roles).Fit();
        Same(Of(kind, "age + level", table.Take(Enumerable.Range(0, 189).Except([3, 5, 7, 8, 9])), roles).Fit(), fit);
        Assert.Equal((3, 184), (fit.DroppedRows, fit.Observations));
    }

    [Fact]
    public void ZeroWeightsInArraysAndZeroTrialsAreDeletedRowsToo()
    {
        double[] weights = [.. Age.Select((_, i) => i < 4 ? 0.0 : 1)];
        Design design = Design.FromColumns(("age", Age)).WithIntercept();
        Fit deleted = Model.Regression(design.Take([.. Enumerable.Range(4, 185)]), Weight[4..], Family.Gamma()).Fit();
        Same(deleted, Model.Regression(design, Weight.Select((y, i) => i == 0 ? 0 : y), Family.Gamma(), weights).Fit());
        Same(deleted, Model.Regression(design, Weight, Family.Gamma()).WeightedBy(weights).Fit());
        const string Counts = "s,f,x\n1,3,1\n2,2,2\n4,1,3\n2,3,4\n";
        Same(
            Model.Regression("cbind(s, f) ~ x", Csv(Counts), Family.Binomial()).Fit(),
            Model.Regression("cbind(s, f) ~ x", Csv(Counts + "0,0,9\n"), Family.Binomial()).Fit()
        );
    }

    [Theory]
    [InlineData("y,x,w\n1,1,1\n0,2,-1\n", "binomial", "'w' is -1 in row 2 (line 3)")]
    [InlineData("y,x,w\n1,1,1\n3,2,1\n", "binomial", "'y' is 3 in row 2")]
    [InlineData("y,x,w\n1,1,1\n0,2,1\n", "gamma", "'y' is 0 in row 2")]
    [InlineData("y,x,w\n1,1,1\n2.5,2,1\n", "poisson", "'y' is 2.5 in row 2")]
    [InlineData("y,x,w\n1,NA,1\n1,1,1\n0,Inf,1\n", "gaussian", "'x' is Infinity in row 3")]
    public void ImpossibleValuesAreRefusedWithTheirColumnAndRow(string csv, string family, string message)
    {
        (int status, string output, string error) = RbmWithInput(
            System.Text.Encoding.UTF8.GetBytes(csv),
            "fit",
            "-",
            "--formula",
            "y ~ x",
            "--family",
            family,
            "--weights",
            "w"
        );
        Assert.Equal((2, ""), (status, output));
        Assert.Contains(message, error);
    }

    [Theory]
    [InlineData("logit")]
    [InlineData("probit")]
    [InlineData("cloglog")]
    public void SeparationOfEveryKindIsNamedAndTheFiniteFitConverges(string name)
    {
        Family family = Family.Binomial(
            new[] { Link.Logit, Link.Probit, Link.Cloglog }.Single(link => link.Name == name)
        );
        Random random = Simulate.Stream(76);
        (string, double[] Values)[] x =
        [
            .. Enumerable
                .Range(1, 22)
                .Select(k => ($"x{k}", Enumerable.Range(0, 76).Select(_ => random.NextDouble() - 0.5).ToArray())),
        ];
        Table groups = Csv("y,g\n1,a\n0,a\n1,b\n0,b\n0,b\n0,c\n0,c\n0,c\n");
        (Model Model, int[]? Signs)[] cases =
        [
            (
                Model.Regression(
                    Design.FromColumns(x).WithIntercept(),
                    Enumerable.Range(0, 76).Select(i => x.Sum(column => column.Values[i]) > 0 ? 1.0 : 0),
                    family
                ),
                null
            ),
            (Model.Regression("y ~ g", groups, family), [0, 0, -1]),
            (Model.Regression("y ~ relevel(g, \"c\")", groups, family), [-1, 1, 1]),
            (Model.Regression("I(0 * low) ~ age", Births, family), [-1, 0]),
        ];
        Assert.All(cases, each =>
        {
            Fit m = each.Model.Fit(Method.M),
                implicitly = each.Model.Fit(Method.Implicit);
            Assert.Equal(
                (FitStatus.Infinite, FitStatus.Converged, FitStatus.DoesNotExist),
                (m.Status, each.Model.Fit().Status, implicitly.Status)
            );
            Assert.Contains("finite method", implicitly.Message);
            Assert.Contains($"'{m.Coefficients.First(row => row.Infinite != 0).Name}'", m.Message);
            Assert.True(
                each.Signs is null || each.Signs.SequenceEqual(m.Coefficients.Select(row => row.Infinite)),
                m.Message
            );
            Assert.Throws<InvalidOperationException>(() => m.Estimates);
        });
    }

    [Fact]
    public void AGroupOfZeroCountsHasAnInfiniteCoefficient() =>
        Assert.All([Family.Poisson(), Family.NegativeBinomial(), Family.QuasiPoisson()], family =>
        {
            Fit fit = Model.Regression("y ~ g", Csv("y,g\n1,a\n9,a\n2,a\n0,b\n0,b\n0,b\n"), family).Fit(Method.M);
            Assert.Equal((FitStatus.Infinite, -1, null), (fit.Status, fit["gb"].Infinite, fit["gb"].Estimate));
            Close(Math.Log(4), fit["(Intercept)"].Estimate);
        });

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void BoundariesAreStatedAndNeverCalledSeparation(Method method)
    {
        Fit perfect = Model.Regression("y ~ x", Csv("y,x\n3,1\n5,2\n7,3\n9,4\n"), Family.Gaussian()).Fit(method);
        Close([1, 2, 0], perfect.Estimates);
        Table even = Csv("y,x\n4,1\n5,2\n5,3\n6,4\n5,5\n6,6\n");
        Fit counts = Model.Regression("y ~ x", even, Family.NegativeBinomial()).Fit(method);
        Close([.. Model.Regression("y ~ x", even, Family.Poisson()).Fit(method).Estimates, 0], counts.Estimates);
        Fit risks = Model
            .Regression("y ~ x", Csv("y,x\n1,0\n0,0\n0,0\n0,0\n1,1\n1,1\n1,1\n"), Family.Binomial(Link.Log))
            .Fit(method);
        Assert.Equal(0, risks.Estimates.Sum(), 1e-9);
        Assert.All([perfect, counts, risks], fit =>
            Assert.Equal(
                (FitStatus.Boundary, false, false),
                (fit.Status, fit.IsSeparated, fit.ToString().Contains("NaN"))
            )
        );

        Fit saturated = Model.Regression("y ~ g", Csv("y,g\n2,a\n6,b\n"), Family.Poisson()).Fit(method);
        Close([Math.Log(2), Math.Log(3)], saturated.Estimates);
        Assert.Contains(saturated.Warnings, warning => warning.Contains("saturated"));
    }

    [Fact]
    public void VerySmallAndVeryWideModelsWorkOrSayWhyNot()
    {
        Close(Math.Log(59.0 / 130), Logistic("low ~ 1").Fit(Method.M).Estimates[0]);
        Fit wide = Model.Regression("y ~ a + b + c", Csv("y,a,b,c\n1,1,5,2\n4,2,3,9\n"), Family.Gaussian()).Fit();
        Assert.Equal((FitStatus.Boundary, true), (wide.Status, wide["c"].IsAliased));
        Fit few = Logistic(roles: new() { Cluster = "smoke" }).Fit(Method.M);
        Assert.Contains(few.Warnings, warning => warning.Contains("2 clusters for 5 parameters"));
        Refused(() => few.WaldTest("age", "lwt", "ht"), "too low a rank");
        Refused(() => Logistic().ClusteredBy(Age.Select(_ => 1)).Fit(), "single cluster", "windows");
    }

    [Fact]
    public void AnIndefiniteEIsReported()
    {
        Fit fit = Model
            .Equations(Expr.Column([1, -1, -1, 1]) - Parameter.Scalar("mean"))
            .WithDependence(Dependence.TwoWay([0, 0, 1, 1], [0, 1, 0, 1]))
            .Fit(Method.M);
        Assert.Contains(fit.Warnings, warning => warning.Contains("indefinite"));
        Assert.Null(fit["mean"].StdError);
    }

    [Fact]
    public void ACorrectionThatFailsPassesNoNumberOff()
    {
        (Expr x, Expr square) = (Expr.Column([-3, 4, -2, 2]), Parameter.Scalar("square", 1, lower: 0));
        Model model = Model.Equations(x - Expr.Sqrt(square));
        Assert.Equal(FitStatus.OutsideDomain, model.Fit(Method.Explicit).Status);
        Assert.Contains("'square' would be -", model.Fit(Method.Explicit).Message);
        Fit rootless = model.Fit(Method.Implicit);
        Assert.Equal(FitStatus.DoesNotExist, rootless.Status);
        Assert.Contains("no root", rootless.Message);
        Assert.Null(rootless.Coefficients[0].Estimate);
    }

    [Fact]
    public void AFaultyFunctionIsNamedByRowOrParameter()
    {
        (Expr y, Parameter b) = (Expr.Column([3, 2, -1, 4]), Parameter.Vector("b", 2));
        Refused(() => Model.Objective(Expr.Log(y + b[0]) - b[1]).Fit(), "row 3", "b[0] = 0");
        Refused(() => Model.Equations(y - b[0] - b[1]).Fit(), "1 equation(s) for 2 parameter(s)", "'b[1]'");
        Refused(() => Model.Objective("-(x - a)^2", Data("bigcity"), [("a", 0), ("unused", 0)]), "'unused'");
        Assert.All(
            [Model.Objective(-Expr.Pow(y - b[0], 2)).Fit(), Model.Equations(y - b[0], y * (y - b[0])).Fit()],
            fit =>
            {
                Assert.Equal(FitStatus.NotIdentified, fit.Status);
                Assert.Contains("determine 'b[1]':", fit.Message);
            }
        );
        Assert.Contains("'b[0]' and 'b[1]'", Model.Objective(-Expr.Pow(y - b[0] - b[1], 2)).Fit().Message);
    }

    [Theory]
    [InlineData("log(plogis((2 * HG - 1) * (a + b * NV + c * EH)))")]
    [InlineData("log(pnorm((2 * HG - 1) * (a + b * (1 - NV) + c * EH)))")]
    public void AWrittenModelThatDivergesNeverClaimsAnEstimate(string objective) =>
        Assert.All(Enum.GetValues<Method>()[..3], method =>
        {
            Model model = Model.Objective(objective, Data("endometrial"), [("a", 0), ("b", 0), ("c", 0)]);
            Assert.False(model.Fit(method).HasEstimate);
            Assert.False(model.ToEquations().Fit(method).HasEstimate);
        });

    [Fact]
    public void AnUnseenLevelIsNamedAtPrediction() =>
        Refused(
            () =>
                Model
                    .Regression("breaks ~ tension", Data("warpbreaks"), Family.Poisson())
                    .Fit()
                    .Predict(Csv("tension\nL\nXL\n")),
            "'tension' is 'XL' in row 2"
        );

    private static Model Of(string kind, string terms, Table table, ColumnRoles? roles = null) =>
        kind switch
        {
            "binomial" => Model.Regression($"low ~ {terms}", table, Family.Binomial(Link.Probit), roles),
            "beta" => Model.Regression($"I(0.3 + 0.4 * low + 0.1 * ht) ~ {terms}", table, Family.Beta(), roles),
            "gee" => Model.Gee(
                $"low ~ {terms}",
                roles is null
                    ? Table.FromColumns([
                        .. table.ColumnNames.Select(name =>
                            (
                                name,
                                name == "same" ? (System.Collections.IEnumerable)table.Text(name) : table.Numbers(name)
                            )
                        ),
                        ("id", Age.Select((_, i) => i % 40)),
                    ])
                    : table,
                Family.Binomial(),
                WorkingCorrelation.Exchangeable,
                roles ?? new() { Cluster = "id" }
            ),
            _ => Model.Regression(
                $"I(1 + 9 * low + 4 * ht) ~ {terms}",
                table,
                new[]
                {
                    Family.Poisson(),
                    Family.Gaussian(),
                    Family.Gamma(),
                    Family.NegativeBinomial(),
                    Family.QuasiPoisson(),
                }.Single(family => family.Name == kind),
                roles
            ),
        };
}
