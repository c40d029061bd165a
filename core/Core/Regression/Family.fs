namespace RbmFunctional

open System
open System.Collections.Generic
open RbmFunctional.Core

/// A parameter that follows the coefficients.
[<NoEquality; NoComparison>]
type internal Extra =
    {
        Label: string
        Lower: float
        /// Its starting value, from the rows' mean squared Pearson residual and their mean.
        Guess: float -> float -> float
        AtExactFit: float option
        /// Whether it multiplies the variance function.
        IsDispersion: bool
    }

[<NoEquality; NoComparison>]
type internal FamilyParts =
    {
        Name: string
        /// The name and the link of each linear predictor.
        Predictors: (string * Link)[]
        /// None for a quasi-likelihood.
        LogDensity: (FamilyRow -> Expr) option
        /// None if it is the first inverse link.
        Mean: (FamilyRow -> Expr) option
        Variance: VarianceFunction option
        IsCanonical: bool
        Extras: Extra[]
        /// What a response must be, and the test of one with its weight.
        Rule: (string * Func<float, float, bool>) option
        HasWeightsInside: bool
        Outcomes: Outcomes option
        Draw: Func<Random, float[], float, float> option
    }

/// The distribution of a regression's response, or only its variance, with a link for each linear predictor.
[<Sealed>]
type Family internal (parts: FamilyParts) =
    static let plain (name: string) (predictors: (string * Link)[]) (logDensity: (FamilyRow -> Expr) option) =
        Checks.atLeast "The number of linear predictors" 1 predictors.Length

        Family
            {
                Name = name
                Predictors = predictors
                LogDensity = logDensity
                Mean = None
                Variance = None
                IsCanonical = false
                Extras = [||]
                Rule = None
                HasWeightsInside = false
                Outcomes = None
                Draw = None
            }

    let adding (extra: Extra) =
        Family
            { parts with
                Extras = Array.append parts.Extras [| extra |]
            }

    member internal _.Parts: FamilyParts = parts

    /// The family's name.
    member _.Name: string = parts.Name
    /// The link of its first linear predictor.
    member _.Link: Link = snd parts.Predictors[0]
    /// The names of its linear predictors.
    member _.PredictorNames: IReadOnlyList<string> = Array.map fst parts.Predictors

    /// Whether its response is 0 or 1, or a share of trials, so that two labels or two counts may stand for it.
    member _.HasBinaryResponse: bool =
        (parts.Variance
         |> Option.orElse (Option.bind (fun (outcomes: Outcomes) -> outcomes.Variance) parts.Outcomes))
            =
            Some VarianceFunction.Binary
        && parts.Extras |> Array.forall _.IsDispersion

    /// Whether it has a distribution, and not only a variance.
    member _.IsLikelihood: bool = parts.LogDensity.IsSome

    /// A family with one linear predictor, from a row's log-density with all its constants.
    static member Create(name: string, link: Link, logDensity: Func<FamilyRow, Expr>) : Family =
        plain name [| "mean", link |] (Some logDensity.Invoke)

    /// A family with several named linear predictors. The formula gives the first; the others have only an intercept
    /// unless they are given terms.
    static member Create
        (name: string, predictors: IEnumerable<struct (string * Link)>, logDensity: Func<FamilyRow, Expr>)
        : Family =
        plain name [| for struct (label, link) in predictors -> label, link |] (Some logDensity.Invoke)

    /// A family with a variance function and a dispersion, and no distribution.
    static member Quasi(name: string, link: Link, variance: VarianceFunction) : Family =
        (plain name [| "mean", link |] None).WithVariance(variance, false).WithDispersion().WithWeightsInside()

    /// Declares the response's mean, where that is not the first inverse link.
    member _.WithMean(mean: Func<FamilyRow, Expr>) : Family =
        Family { parts with Mean = Some mean.Invoke }

    /// Declares the variance function, and whether the link is its canonical one. For a family with no further parameter,
    /// a binary or a Poisson variance makes it that exponential family, which has Firth's method.
    member _.WithVariance(variance: VarianceFunction, isCanonical: bool) : Family =
        Family
            { parts with
                Variance = Some variance
                IsCanonical = isCanonical
            }

    /// Adds the parameter `dispersion`, which multiplies the variance function.
    member _.WithDispersion() : Family =
        adding
            {
                Label = "dispersion"
                Lower = 0.0
                Guess = (fun pearson _ -> pearson)
                AtExactFit = Some 0.0
                IsDispersion = true
            }

    /// Adds a parameter above a bound. `start` gets the mean squared Pearson residual and the mean of a first fit. If the
    /// parameter degenerates when the mean fits every row exactly, `atExactFit` is what it tends to.
    member _.WithParameter
        (name: string, lower: float, start: Func<float, float, float>, atExactFit: Nullable<float>)
        : Family =
        adding
            {
                Label = name
                Lower = lower
                Guess = (fun a b -> start.Invoke(a, b))
                AtExactFit = Option.ofNullable atExactFit
                IsDispersion = false
            }

    /// Refuses a response, given with its weight, that fails a test. The rule's text ends the message.
    member _.WithRule(text: string, holds: Func<float, float, bool>) : Family =
        Family { parts with Rule = Some(text, holds) }

    /// Says that the log-density reads the prior weight itself, as a precision or a number of trials. Otherwise the
    /// weight multiplies it.
    member _.WithWeightsInside() : Family =
        Family { parts with HasWeightsInside = true }

    /// Declares the values that the response can take.
    member _.WithOutcomes(outcomes: Outcomes) : Family =
        Family { parts with Outcomes = Some outcomes }

    /// Declares how to draw a response, from its inverse links followed by the further parameters, and its weight.
    member _.WithSimulator(draw: Func<Random, float[], float, float>) : Family = Family { parts with Draw = Some draw }

    /// The family and its link.
    override this.ToString() : string = $"{parts.Name} ({this.Link.Name} link)"
