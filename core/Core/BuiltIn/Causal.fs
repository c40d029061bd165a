namespace RbmFunctional

/// How a treatment's effect is estimated.
type TreatmentEstimator =
    /// Both models, of which one must be right.
    | DoublyRobust = 0
    /// The outcome's model alone, averaged with and without the treatment.
    | GFormula = 1
    /// The propensity's model alone: each arm's mean under normalised inverse-probability weights.
    | Ipw = 2

/// Whom an effect is averaged over.
type Population =
    /// All the rows.
    | Everyone = 0
    /// Those that had the treatment.
    | Treated = 1

namespace RbmFunctional.FSharp

open RbmFunctional

/// The averages that marginal and causal effects are made from, for `Fit.average`.
[<RequireQualifiedAccess>]
module Causal =
    /// The average slope of a mean, where its linear predictors change at these rates.
    let slope (mean: Expr[] -> Expr) (predictors: Expr[]) (rates: Expr[]) : Average =
        Average.Of(
            Expr.Derivative(
                (fun step -> mean (Array.map2 (fun eta rate -> eta + step * rate) predictors rates)),
                Expr.Zero
            )
        )

    /// The mean outcome without a 0/1 treatment, and with it. `means` are the outcome's in each arm, and `propensity`
    /// the chance of treatment; an estimator that does not need one does not read it.
    let arms
        (estimator: TreatmentEstimator)
        (population: Population)
        (treatment: Expr)
        (propensity: Expr)
        (outcome: Expr)
        (means: Expr * Expr)
        : Average * Average =
        let target, share =
            if population = Population.Treated then
                treatment, propensity
            else
                Expr.One, Expr.One

        let arm (isIn: Expr) (chance: Expr) (mean: Expr) =
            let weight = isIn * share / chance

            match estimator with
            | TreatmentEstimator.GFormula -> Average(target * mean, target)
            | TreatmentEstimator.Ipw -> Average(weight * outcome, weight)
            | _ -> Average(target * mean + weight * (outcome - mean), target)

        arm (1.0 - treatment) (1.0 - propensity) (fst means), arm treatment propensity (snd means)
