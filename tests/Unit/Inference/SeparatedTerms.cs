namespace RbmFunctional.Tests;

public class SeparatedTerms
{
    /// <summary>Made-up rows in which every response of the level a is 1.</summary>
    private static readonly Model Logit = Model.Regression(
        "y ~ g + x",
        Table.FromColumns(
            ("y", "111101001011001".Select(digit => digit - '0').ToArray()),
            ("g", "aaaabbbbbbccccc".Select(letter => $"{letter}").ToArray()),
            ("x", "142635127638412".Select(digit => digit - '0').ToArray())
        ),
        Family.Binomial()
    );

    /// <summary>The statistic is that of <c>drop1(logistf(y ~ g + x))</c> in R.</summary>
    [Fact]
    public void AJointLikelihoodRatioTestAgreesWithLogistf() =>
        Close(4.886412269, Logit.Fit(Method.Firth).LikelihoodRatioTest("g").Statistic, 1e-5);

    [Fact]
    public void AJointScoreTestIsMadeAndWarnsOfTheSeparation() =>
        Warns(Logit.Fit().ScoreTest("g").Warnings, "separated term");
}
