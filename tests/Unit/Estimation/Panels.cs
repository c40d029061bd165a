using MathNet.Numerics.Distributions;

namespace RbmFunctional.Tests;

public class Panels
{
    private static readonly Table Panel = Data("panel");

    /// <summary>The units whose binary response varies.</summary>
    private static readonly Table Varying = Panel.Where(row =>
        Panel.Rows.Any(other => other["id"] == row["id"] && other["y"] != row["y"])
    );

    public static TheoryData<string, string, Method> Combinations =>
        [
            .. from family in "probit poisson negative-binomial gamma ordinal inflated weibull dispersion quasi".Split(
                ' '
            )
            from keys in family is "probit" or "quasi" or "gamma"
                ? new[] { "id", "id + year", "year + w + id" }
                : ["id"]
            from method in new[] { Method.M, Method.Explicit, Method.Implicit, Method.Firth, Method.CoxSnell }
            where method <= Method.Implicit || family is not ("weibull" or "quasi")
            select (family, keys, method),
        ];

    [Theory]
    [InlineData("logit")]
    [InlineData("probit")]
    [InlineData("cloglog")]
    public void UnitsThatStayInAnEndCategoryAreDropped(string link)
    {
        double first = Varying.Rows[0]["id"];
        double last = Varying.Rows[^1]["id"];
        Table data = Varying.With("r", row => row["id"] == first ? 0
            : row["id"] == last ? 2
            : row["y"] + (row["year"] > 3 ? 1 : 0));
        Family family = Family.Ordinal(
            link == "logit" ? Link.Logit
            : link == "probit" ? Link.Probit
            : Link.Cloglog
        );
        Fit fit = Model.Regression("r ~ x | id", data, family).Fit();
        Table kept = data.Where(row => row["id"] != first && row["id"] != last);
        Close(Model.Regression("r ~ x | id", kept, family).Fit().Estimates, fit.Estimates);
        Assert.Equal(double.NegativeInfinity, fit.Effects["id"][$"{first}"]);
        Assert.Equal(double.PositiveInfinity, fit.Effects["id"][$"{last}"]);
    }

    /// <summary>A balanced unit's cells are one run, which is taken in whole vectors, and by another loop once it is long.</summary>
    [Theory]
    [InlineData(10)]
    [InlineData(21)]
    public void BalancedPanelsEqualDummies(int periods)
    {
        Random random = Simulate.Stream(periods);
        Table table = Table.FromRecords(
            [
                .. from id in Enumerable.Range(0, 24)
                from year in Enumerable.Range(0, periods)
                let x = Normal.Sample(random, 0, 1)
                select (id, year, x, Poisson.Sample(random, Math.Exp(1 + (0.02 * (id + year)) + (0.3 * x)))),
            ],
            "id",
            "year",
            "x",
            "k"
        );
        foreach (Method method in new[] { Method.Implicit, Method.CoxSnell })
        {
            Coefficient Slope(string formula) => Model.Regression(formula, table, Family.Poisson()).Fit(method)["x"];
            (Coefficient dummies, Coefficient absorbed) = (
                Slope("k ~ x + factor(id) + factor(year)"),
                Slope("k ~ x | id + year")
            );
            Close(dummies.Estimate!.Value, absorbed.Estimate);
            Close(dummies.StdError!.Value, absorbed.StdError);
        }
    }

    [Theory]
    [MemberData(nameof(Combinations))]
    public void AbsorbedEffectsEqualDummies(string name, string keys, Method method)
    {
        (string response, Family family) = name switch
        {
            "probit" => ("y", Family.Binomial(Link.Probit)),
            "poisson" => ("k", Family.Poisson()),
            "negative-binomial" => ("I(k^2 + 1)", Family.NegativeBinomial()),
            "gamma" => ("exp(z / 2)", Family.Gamma(Link.Log)),
            "ordinal" => ("I(y + (year > 3))", Family.Ordinal()),
            "inflated" => ("I((k + 2) * (year != 2))", Family.ZeroInflatedPoisson()),
            "weibull" => ("Surv(exp(z), year != 3)", Family.Weibull()),
            "quasi" => ("I(k + 1)", Family.QuasiPoisson()),
            _ => ("z", Family.Gaussian()),
        };
        Table data = Varying.With("f", row => 1 + (row.Index % 2));
        ColumnRoles roles =
            name == "dispersion" ? FurtherFamilies.Terms("dispersion", "w")
            : name == "gamma" ? new() { Frequency = "f" }
            : name == "poisson" ? new() { Weights = "f" }
            : new();
        string dummies = string.Join(" + ", keys.Split(" + ").Select(key => $"factor({key})"));
        Fit absorbed = Model.Regression($"{response} ~ x | {keys}", data, family, roles).Fit(method);
        Fit plain = Model.Regression($"{response} ~ x + {dummies}", data, family, roles).Fit(method);

        // The effects stand for a threshold, which shifts the others.
        Coefficient[] common = [.. absorbed.Coefficients.Where(row => !row.Name.Contains('|'))];
        Close(common.Select(row => plain[row.Name].Estimate!.Value), common.Select(row => row.Estimate!.Value), 1e-5);
        Close(common.Select(row => plain[row.Name].StdError!.Value), common.Select(row => row.StdError!.Value), 1e-5);
        Close(plain.Fitted(), absorbed.Fitted(), 1e-4);
        Assert.Equal(plain.Aic ?? 0, absorbed.Aic ?? 0, 1e-3);
        Assert.Equal(plain.Tic ?? 0, absorbed.Tic ?? 0, 1e-3);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    public void WrittenModelsHaveEffectsToo(Method method)
    {
        Fit builtIn = Model.Regression("y ~ x | id + year", Panel, Family.Binomial()).Fit(method);
        var roles = new ColumnRoles { Effects = "id + year" };
        Same(
            builtIn,
            Model.Objective("y * (b * x + effects) - softplus(b * x + effects)", Panel, [("b", 0)], roles).Fit(method)
        );
        Same(
            builtIn,
            Model
                .Equations(
                    ["x * (y - plogis(b * x + effects))", "plogis(b * x + effects) - y"],
                    Panel,
                    [("b", 0)],
                    roles
                )
                .Fit(method)
        );

        // An instrument makes j unsymmetric.
        Effects effects = Effects.By("id", Panel.Numbers("id"));
        Design dummies = Design.FromFormula("0 + factor(id)", Panel);
        Expr instrument = Panel["x"] + Panel["w"];
        Expr residual = Panel["z"] - (Parameter.Scalar("b") * Panel["x"]);
        Expr withDummies = residual - Parameter.Vector(dummies.Names).Dot(dummies);
        Fit absorbed = Model
            .Equations(instrument * (residual - effects.Value), Equation.ForEffects(residual - effects.Value, effects))
            .Fit(method);
        Fit plain = Model.Equations(instrument * withDummies, Equation.Along(withDummies, dummies)).Fit(method);
        Close(plain["b"].Estimate!.Value, absorbed["b"].Estimate);
        Close(plain["b"].StdError!.Value, absorbed["b"].StdError);
    }

    [Fact]
    public void ClustersEnterOnlyTheStandardErrors()
    {
        Fit Of(string formula, ColumnRoles? roles, Method method) =>
            Model.Regression(formula, Panel, Family.Gaussian(), roles).Fit(method);
        var byUnit = new ColumnRoles { Cluster = "id" };
        Close(Of("z ~ x | id", null, Method.Explicit).Estimates, Of("z ~ x | id", byUnit, Method.Explicit).Estimates);
        Coefficient absorbed = Of("z ~ x | id", byUnit, Method.M).WithCovariance(Covariance.Cr2)["x"];
        Coefficient plain = Of("z ~ x + factor(id)", byUnit, Method.M).WithCovariance(Covariance.Cr2)["x"];
        Close(
            [plain.StdError!.Value, plain.DegreesOfFreedom!.Value],
            [absorbed.StdError!.Value, absorbed.DegreesOfFreedom!.Value]
        );
        Close(
            Of("z ~ x + factor(id)", null, Method.M)
                .WithModelBasedErrors()
                .WithSmallSampleCorrection()["x"]
                .StdError!.Value,
            Of("z ~ x | id", null, Method.CoxSnell).WithModelBasedErrors().WithSmallSampleCorrection()["x"].StdError
        );
    }

    [Fact]
    public void PerfectLevelsAreDroppedUntilNoneIsLeft()
    {
        // Year 9 is all ones. Once it goes, unit 101 is all zeros.
        Table data = Append(Varying, "101,9,0.3,1", "101,1,0.1,0", "101,2,0.5,0", "103,9,1,1");
        Fit fit = Model.Regression("y ~ x | id + year", data, Family.Binomial()).Fit();
        Assert.Equal(Method.CoxSnell, fit.Method);
        Same(Model.Regression("y ~ x | id + year", Varying, Family.Binomial()).Fit(), fit);
        Warns(
            fit.Warnings,
            "4 row(s)",
            "1 level(s) of 'id' that are fitted",
            "1 level(s) of 'id' with a single",
            "1 level(s) of 'year'"
        );
        Assert.Equal(double.NegativeInfinity, fit.Effects["id"]["101"]);
        Assert.Equal(0, fit.Fitted()[^2]);
        Warns(
            Model.Regression("y ~ x | id", Append(Varying, "102,1,0,1"), Family.Gaussian()).Fit().Warnings,
            "1 level(s) of 'id' with a single row"
        );
    }

    [Fact]
    public void ARegressorThatTheEffectsExplainIsDroppedAndNamed()
    {
        Fit fit = Model
            .Regression("z ~ sqrt(id) + x + I(2000 + year - id) | id + year", Panel, Family.Gaussian())
            .Fit();
        Same(Model.Regression("z ~ x | id + year", Panel, Family.Gaussian()).Fit(), fit);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Warns(fit.Warnings, "'sqrt(id)' and 'I(2000 + year - id)'", "constant within units");
    }

    [Fact]
    public void PredictionsAreForSeenAndConnectedLevels()
    {
        Table data = Panel.With("year", row => row["year"] + (row["id"] > 12 ? 10 : 0));
        Fit fit = Line(data, "z ~ x | id + year");
        Fit plain = Line(data, "z ~ x + factor(id) + factor(year)");
        Close(plain.Predict(data).Values(), fit.Predict(data).Values());
        Assert.Contains("2 are held at zero", fit.Effects.Normalisation);
        Assert.All(fit.Predict(Csv("id,year,x\n99,1,0\n1,11,0\n")).Rows, row => Assert.Null(row.Estimate));
        Close(plain.Predict(data).Rows[0].StdError!.Value, fit.Predict(data).Rows[0].StdError);
    }

    [Fact]
    public void CombinedKeysAreOneDimension() =>
        Same(
            Line(Panel.With("cell", row => $"{row["year"]} {row["w"]}"), "z ~ x | id + cell"),
            Line(Panel, "z ~ x | id + year^w")
        );

    [Theory]
    [InlineData("I(y * (year == 2))", 1)]
    [InlineData("I(w - y * (year == 2))", -1)]
    public void SeparationByARegressorIsInfinite(string term, int sign)
    {
        Model model = Model.Regression($"y ~ x + w + {term} | id", Panel, Family.Binomial());
        Fit fit = model.Fit(Method.M);
        Assert.Equal(FitStatus.Infinite, fit.Status);
        Assert.Equal([0, sign > 0 ? 0 : 1, sign], fit.Coefficients.Select(row => row.Infinite));
        Table rest = Panel.Where(row => row["y"] == 0 || row["year"] != 2);
        Close(
            Model.Regression("y ~ x + w | id", rest, Family.Binomial()).Fit(Method.M)["x"].Estimate!.Value,
            fit["x"].Estimate
        );
        Assert.Equal(FitStatus.DoesNotExist, model.Fit().Status);
        Assert.Equal(1, Model.Regression("I(x > 0) ~ x | id", Panel, Family.Binomial()).Fit(Method.M)["x"].Infinite);
    }

    [Fact]
    public void ALagRespectsGapsAndOrder()
    {
        double Earlier(TableRow row) =>
            Panel.Rows.FirstOrDefault(other => other["id"] == row["id"] && other["year"] == row["year"] - 1)?["z"]
            ?? double.NaN;
        var roles = new ColumnRoles { Time = "year", Lags = 1 };
        Fit Of(string formula, Table table, ColumnRoles with) =>
            Model.Regression(formula, table, Family.Gaussian(), with).Fit();
        Same(Of("z ~ before + x | id", Panel.With("before", Earlier), roles), Of("z ~ lag(z) + x | id", Panel, roles));
        Warns(Of("z ~ lag(z) | id", Panel, roles with { Lags = 0 }).Warnings, "earlier response");
        Refused(() => Of("z ~ x | id", Panel.Take([0, .. Enumerable.Range(0, Panel.RowCount)]), roles), "occurs twice");
        Refused(() => Of("z ~ lag(z) | id", Panel, new()), "time column");
    }

    [Theory]
    [InlineData(Method.Explicit)]
    [InlineData(Method.CoxSnell)]
    public void LagsRemoveMostOfNickellsBias(Method method)
    {
        Random random = Simulate.Stream(1);
        List<(int Id, int Time, double Y)> rows = [];
        for (int unit = 0; unit < 2000; unit++)
        {
            (double effect, double y) = (Normal.Sample(random, 0, 1), 0);
            for (int time = -20; time <= 20; time++)
            {
                y = effect + (0.3 * y) + Normal.Sample(random, 0, 1);
                rows.AddRange(time < 0 ? [] : [(unit, time, y)]);
            }
        }

        Model model = Model.Regression(
            "y ~ lag(y) | id",
            Table.FromRecords(rows, "id", "t", "y"),
            Family.Gaussian(),
            new() { Time = "t", Lags = 2 }
        );
        Assert.Equal(0.3 - (1.3 / 20), model.Fit(Method.M).Estimates[0], 0.012);
        Assert.Equal(0.3, model.Fit(method).Estimates[0], 0.02);
        Assert.Equal(0.3, model.Fit(Method.M).Jackknife(Jackknife.Halves).Coefficients[0].Estimate!.Value, 0.02);
    }

    [Fact]
    public void AUnitDrawnTwiceIsTwoUnits()
    {
        Model model = Model.Regression("z ~ x | id + year", Panel, Family.Gaussian());
        int[] rows = [.. Enumerable.Range(0, 2 * Panel.RowCount).Select(row => row % Panel.RowCount)];
        int[] draws = [.. rows.Select((row, place) => (int)Panel.Rows[row]["id"] + (100 * (place / Panel.RowCount)))];
        Same(
            Model.Regression("z ~ x | id + year", Panel.Take(rows).With("id", draws), Family.Gaussian()).Fit(),
            new Model(Core.SpecModule.take(rows, draws, model.Spec)).Fit()
        );
    }

    [Fact]
    public void WhatEffectsDoNotGoWithIsRefusedByName()
    {
        Model model = Model.Regression("y ~ x | id", Panel, Family.Binomial());
        Refused(() => model.Fit().Bootstrap(10, 1, Bootstrap.Rows), "fixed effects");
        Refused(() => model.WithDependence(Dependence.Hac(2)).Fit().Bootstrap(10, 1), "runs of them");
        Refused(() => Model.Regression("y ~ x | id", Panel, Family.Binomial(Link.Log)).Fit(), "link");
        Table wide = Table.FromColumns(
            ("a", Enumerable.Range(0, 40_004).Select(row => row / 2)),
            ("b", Enumerable.Range(0, 40_004).Select(row => row % 10_001))
        );
        Refused(
            () => Line(wide, "sin(a * b) ~ cos(a + b) | a + b", new() { ExactEffects = true }),
            "10001 levels",
            "10000"
        );
    }

    [Fact]
    public void ShortUnitsGetAWarning() =>
        Warns(Line(Panel.Where(row => row["year"] <= 3), "z ~ x | id").Warnings, "median unit");

    [Fact]
    public void TheCommandComparesEveryMethodAndStoresTheEffects()
    {
        (int status, string json, _) = Rbm(
            "fit",
            Example("panel"),
            "--formula",
            "y ~ x | id",
            "--family",
            "binomial",
            "--compare",
            "--show-effects",
            "--format",
            "json"
        );
        string text = Report.Parse(json).ToString();
        Assert.Equal(0, status);
        Assert.All(["cox-snell", "firth", "split panels", "Fixed effects: ", "include the intercept"], part =>
            Assert.Contains(part, text)
        );
    }

    private static Table Append(Table table, params string[] lines) =>
        Csv(
            string.Join(
                '\n',
                table
                    .Rows.Select(row => FormattableString.Invariant($"{row["id"]},{row["year"]},{row["x"]},{row["y"]}"))
                    .Prepend("id,year,x,y")
                    .Concat(lines)
            )
        );
}
