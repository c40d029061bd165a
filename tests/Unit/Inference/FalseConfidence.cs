using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary>What a fit says, unasked, where its default intervals cannot be trusted.</summary>
public class FalseConfidence
{
    private static readonly Fit Separated = Logistic("HG ~ NV + PI + EH", "endometrial").Fit();

    [Fact]
    public void ShortIntervalsAreNamedAndShownCorrected()
    {
        Fit fit = Line(Data("trees"), "Volume ~ Girth + I(Girth^2) + Height");
        Coefficient corrected = fit.WithCovariance(Covariance.Cr2)["Girth"];
        Warns(fit.Warnings, "too short", "'Girth'", "cr2");
        JsonNode shown = JsonNode.Parse(fit.ToJson())!["corrected"]!
            .AsArray()
            .Single(row => (string)row!["name"]! == "Girth")!;
        Close(corrected.Lower!.Value, (double)shown["lower"]!);
        Assert.All([fit.ToString(), fit.ToHtml()], page => Assert.Contains("cr2 97.5%", page));
        Assert.Empty(fit.WithCovariance(Covariance.Cr2).Warnings);
        Warns(fit.WaldTest("Girth").Warnings, "too short");
        Warns(fit.Derive("twice", "2 * Girth").Warnings, "too short", "'twice'");
        Warns(fit.Predict(Csv("Girth,Height\n22,70")).Warnings, "too short");
        Assert.Empty(Line(Data("petersen")).Warnings);
    }

    [Theory]
    [InlineData(Method.M)]
    [InlineData(Method.Explicit)]
    [InlineData(Method.Implicit)]
    [InlineData(Method.Finite)]
    [InlineData(Method.Firth)]
    public void WhereTheSandwichIsNoUseEveryMethodSaysSo(Method method)
    {
        IReadOnlyList<string> Grouped(string file, string terms) =>
            Model
                .Regression($"cbind(events, n - events) ~ {terms}", Input(file), Family.Binomial())
                .Fit(method)
                .Warnings;
        Warns(Grouped("grouped-2x2", "arm + site"), "4 rows for 3 parameters", "model-based");
        Warns(Grouped("grouped-lone-row", "dose"), "dose", "model-based");
    }

    [Fact]
    public void OneTreatedClusterHasNoValidError()
    {
        Fit fit = Line(Input("one-treated-cluster"), "y ~ tr", new() { Cluster = "st" });
        Warns(fit.Warnings, "One cluster alone", "'tr'");
        Assert.Null(fit.WithCovariance(Covariance.Cr3)["tr"].Lower);
        Refused(() => fit.WildTest(["tr"]), "One cluster alone");
        Fit shrunk = fit.Model.WithPenalty(0.1 * Penalty.Ridge()).Fit(Method.M);
        Warns(shrunk.Warnings, "One cluster alone", "'tr'");
        Assert.Null(shrunk.WithCovariance(Covariance.Cr2)["tr"].Lower);
    }

    [Fact]
    public void ASeparatedTermIsTestedByTheLikelihoodRatio()
    {
        (Coefficient row, Interval profile) = (Separated["NV"], Separated.ProfileInterval("NV"));
        Assert.True(row.IsLikelihoodRatio && !Separated["EH"].IsLikelihoodRatio);
        Assert.Equal((profile.Lower, profile.Upper), (row.Lower, row.Upper));
        Close(Separated.LikelihoodRatioTest("NV").PValue, row.PValue);
        Assert.InRange(row.PValue!.Value, 0.001, 0.05);
        Close(Math.Exp(row.Lower!.Value), Separated.Derive("or", "exp(NV)").Lower, 1e-5);
        Warns(Separated.Warnings, "Firth", "2.93");
        Warns(Separated.WaldTest("NV").Warnings, "separated");
    }

    [Fact]
    public void SeparatedTermsHaveLimitsThatAgreeWithTheirTests()
    {
        static Fit Sample(int seed)
        {
            Random random = Simulate.Stream(5, seed);
            double[] Column(Func<double, double> shape) =>
                [.. Enumerable.Range(0, 24).Select(_ => shape(random.NextDouble()))];
            (double[] a, double[] b, double[] c) = (
                Column(u => u < 0.3 ? 1 : 0),
                Column(u => (4 * u) - 2),
                Column(u => u < 0.3 ? 1 : 0)
            );
            IEnumerable<double> y = Column(u => Math.Log(u / (1 - u)))
                .Select((noise, i) => (3 * (a[i] + b[i] + c[i])) + noise > 1 ? 1.0 : 0);
            Link link = seed % 2 == 0 ? Link.Logit : Link.Probit;
            return Model
                .Regression(Design.FromColumns(("a", a), ("b", b), ("c", c)).WithIntercept(), y, Family.Binomial(link))
                .Fit();
        }

        Coefficient[] rows =
        [
            .. Enumerable.Range(0, 30).SelectMany(seed => Sample(seed).Coefficients).Where(row => row.IsSeparated),
        ];
        Assert.True(rows.Length > 30);
        Assert.All(rows, row =>
        {
            Assert.True(row.Lower < row.Estimate && row.Estimate < row.Upper, $"{row}: {row.Lower} to {row.Upper}");
            Assert.Equal(row.PValue!.Value < 0.05, row.Lower > 0 || row.Upper < 0);
        });
    }

    [Fact]
    public void WithoutALikelihoodASeparatedTermHasNoTest()
    {
        Fit fit = Separated.Model.ClusteredBy(Enumerable.Range(0, 79).Select(i => i / 2)).Fit();
        Assert.NotNull(fit["NV"].Estimate);
        Assert.All([fit["NV"].PValue, fit["NV"].Lower, fit["NV"].Upper, fit.Derive("or", "exp(NV)").Lower], value =>
            Assert.Null(value)
        );
    }

    [Fact]
    public void AMonotoneFunctionTakesItsCombinationsLimits()
    {
        Fit fit = Logistic().Fit();
        (DerivedQuantity sum, DerivedQuantity falling) = (
            fit.Derive("sum", "smoke + 2 * ht"),
            fit.Derive("f", "1 / (1 + exp(smoke) * exp(ht)^2)")
        );
        Close(
            [1 / (1 + Math.Exp(sum.Upper!.Value)), 1 / (1 + Math.Exp(sum.Lower!.Value))],
            [falling.Lower!.Value, falling.Upper!.Value]
        );

        // A turn, a pole and two combinations each leave the symmetric interval.
        Assert.All(["age^2", "1 / age", "smoke / ht"], text =>
        {
            DerivedQuantity other = fit.Derive("other", text);
            Close(other.Estimate, (other.Lower + other.Upper) / 2);
        });
    }

    [Fact]
    public void RatiosAreShownOnRequest()
    {
        (int status, string output, _) = Rbm(
            "fit",
            Example("quine"),
            "--formula",
            "Days ~ Eth",
            "--family",
            "negative-binomial",
            "--exponentiate",
            "--format",
            "csv"
        );
        Table table = Csv(output);
        Assert.Equal(0, status);
        Close(table.Numbers("upper")[..2].Select(Math.Exp), table.Numbers("ratioUpper")[..2]);
        Assert.Equal(double.NaN, table.Numbers("ratio")[2]);
        Assert.Contains($"{Math.Exp(Separated["NV"].Lower!.Value):F3}"[..4], Separated.Exponentiated().ToString());
    }

    [Fact]
    public void ResultsThatRestOnADoubtfulLikelihoodSaySo()
    {
        Fit fit = Model.Regression("Days ~ Eth + Sex", Data("quine"), Family.Poisson()).Fit();
        Assert.All(
            [fit.Warnings, fit.ProfileInterval("SexM").Warnings, fit.LikelihoodRatioTest("SexM").Warnings],
            warnings => Warns(warnings, "severalfold", "likelihood being right")
        );
        DoesNotWarn(Logistic().Fit().Warnings, "severalfold");
    }

    [Fact]
    public void TheCommandLineReachesEveryTestAndInterval()
    {
        string[] fit =
        [
            "fit",
            Example("birthwt"),
            "--formula",
            Birthweight,
            "--family",
            "binomial",
            "--format",
            "json",
            "--covariance",
            "cr2",
        ];
        (int status, string output, _) = Rbm([
            .. fit,
            "--test",
            "ht",
            "--test-by",
            "likelihood-ratio,wild",
            "--replicates",
            "199",
            "--seed",
            "3",
            "--derive",
            "or=exp(ht)",
            "--simultaneous",
            "smoke,or",
            "--predict",
            Example("birthwt"),
            "--band",
        ]);
        (JsonNode result, Fit own) = (JsonNode.Parse(output)!, Logistic().Fit().WithCovariance(Covariance.Cr2));
        Assert.Equal(0, status);
        Close(
            [own.LikelihoodRatioTest("ht").PValue, own.WildTest(["ht"], 199, 3).PValue],
            result["tests"]!.AsArray().Select(test => (double)test!["pValue"]!)
        );
        Close(
            own.SimultaneousIntervals("smoke", "exp(ht)")[1].Lower!.Value,
            (double)result["intervals"]![1]!["lower"]!
        );
        Close(
            own.Predict(Data("birthwt")).Simultaneous().Rows[0].Lower!.Value,
            (double)result["predictions"]![0]!["rows"]![0]!["lower"]!
        );
        Assert.Contains("--predict", Rbm([.. fit, "--band"]).Error);
    }
}
