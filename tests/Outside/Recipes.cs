using MathNet.Numerics.LinearAlgebra;

namespace Outside;

/// <summary>What users can define in a few lines.</summary>
internal static class Recipes
{
    public static Family ZeroInflatedPoisson() =>
        Family
            .Create("zero-inflated Poisson", [("count", Link.Log), ("zero", Link.Logit)], row =>
                Where(
                    row.Response == 0,
                    Log(row[1] + ((1 - row[1]) * Exp(-row[0]))),
                    row.LogComplement(1) + Density.Poisson(row.Response, row[0])
                )
            )
            .WithMean(row => (1 - row[1]) * row[0])
            .WithOutcomes(Outcomes.Counts);

    public static Family ProbitFamily() =>
        Family
            .Create("own probit", Link.Probit, row => NormalLogCdf(((2 * row.Response) - 1) * row.Predictor(0)))
            .WithOutcomes(Outcomes.Binary);

    /// <summary>The same without a family, from a model's capabilities.</summary>
    public static Model Probit(Design design, double[] y)
    {
        double[] signs = Array.ConvertAll(y, value => (2 * value) - 1);
        var eta = new LinearPredictor(Parameter.Vector(design.Names), design).WithDrift(signs);
        return Model
            .Objective(NormalLogCdf(Column(signs) * eta.Value))
            .AsLikelihood()
            .WithPredictors(eta)
            .WithMean(y, predictors => NormalCdf(predictors[0]))
            .WithTrials();
    }

    /// <summary>Half the log-determinant of j + λI: a Jeffreys penalty that stays finite where j is singular.</summary>
    public static Penalty DampedJeffreys(double lambda)
    {
        Matrix<double> Damped(Evaluation at) => at.J + (lambda * Matrix<double>.Build.DenseIdentity(at.Theta.Count));
        return Penalty.Create(
            "damped Jeffreys",
            at => at.Curvatures(-0.5 * Damped(at).Inverse()),
            at => 0.5 * Math.Log(Damped(at).Determinant())
        );
    }

    /// <summary>The augmented inverse-probability-weighted effect of a treatment, from an outcome and a propensity formula.</summary>
    public static Model DoublyRobust(Table data, string y, string a, string outcomeTerms, string propensityTerms)
    {
        Model outcome = Model.Regression($"{y} ~ {outcomeTerms}", data, Family.Gaussian());
        Model propensity = Model.Regression($"{a} ~ {propensityTerms}", data, Family.Binomial());
        Expr weight = (data[a] / propensity.Mean()) - ((1 - data[a]) / (1 - propensity.Mean()));
        Expr contrast = outcome.Mean(data.With(a, 1)) - outcome.Mean(data.With(a, 0));
        Expr effect = contrast + (weight * (data[y] - outcome.Mean())) - Parameter.Scalar("effect");
        return Model.Stack(propensity, outcome, Model.Equations(effect));
    }
}
