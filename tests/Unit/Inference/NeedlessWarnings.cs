namespace RbmFunctional.Tests;

public class NeedlessWarnings
{
    private const string TooShort = "intervals are too short";

    [Fact]
    public void ADispersionRaisesTheWarningOfShortIntervalsOnlyBesideACoefficient()
    {
        ILookup<int, Fit> byLengthened = Enumerable
            .Range(12, 12)
            .Select(rows => Data("quine").Take([.. Enumerable.Range(0, rows)]))
            .SelectMany(rows =>
                new[] { Family.Gaussian(), Family.NegativeBinomial() }.Select(family =>
                    Model.Regression("Days ~ 1", rows, family).Fit(Method.M)
                )
            )
            .Where(fit => fit.Adequacy.Value.Lengthened.Any(each => each.Index == 1))
            .ToLookup(fit => fit.Adequacy.Value.Lengthened.Length);
        Assert.Equal(2, byLengthened.Count);
        Assert.All(byLengthened[1], fit => Assert.DoesNotContain("cr2", fit.ToString()));
        Assert.All(byLengthened[2], fit => Warns(fit.Warnings, TooShort, "studentised interval"));
    }

    [Fact]
    public void ComparedMethodsGiveALikeWarningOnce()
    {
        Model model = Model.Regression(
            "low ~ lwt + smoke",
            Data("birthwt").Take([.. Enumerable.Range(0, 31).Select(row => 6 * row)]),
            Family.Binomial()
        );
        MethodComparison comparison = model.Compare();
        Assert.True(
            comparison.Fits.SelectMany(fit => fit.Warnings).Distinct().Count(text => text.Contains(TooShort)) > 1
        );
        Assert.All([Report.Of(comparison), Report.Of(model.Fit(), comparison)], report =>
        {
            Assert.Single(report.Warnings, text => text.Contains(TooShort));
            Assert.Equal(2, report.ToString().Split("Few rows").Length);
            Assert.Contains("much the same for", report.ToString());
        });
    }
}
