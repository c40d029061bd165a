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
        Guess: float -> Lazy<float> -> float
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
        IsNormal: bool
        Extras: Extra[]
        /// What a response must be, and the test of one with its weight.
        Rule: (string * Func<float, float, bool>) option
        HasWeightsInside: bool
        Outcomes: Outcomes option
        Draw: Func<Random, float[], float, float> option
        Categories: Categories option
        HasEvents: bool
        /// The logarithm of the chance of surviving beyond a time.
        LogSurvival: Func<FamilyRow, Expr, Expr> option
        /// The lower and the upper limit at which the response is censored.
        Limits: (float * float) option
        /// Whether the formula gives every linear predictor, and not only the first.
        SharesTerms: bool
        HasIntercept: bool
        Start: Func<float[], float[]> option
        Margins: Func<FamilyRow, struct (Expr * Expr) seq> option
        Cautions: (string * Func<FamilyRow, Condition>) list
        /// Each adds its quantity to a model, given how to make a new row from the linear predictors.
        Quantities: ((Expr[] -> FamilyRow) -> Model -> Model) list
        /// By the place of a linear predictor, what the exponentials of its coefficients are ratios of.
        Ratios: Map<int, string>
        Residuals: Func<FamilyRow, struct (Expr * Expr * Expr)> option
    }

    /// The variance function that starts a fit, and says which rows can be fitted perfectly.
    member this.Shape: VarianceFunction =
        this.Variance
        |> Option.orElse (this.Outcomes |> Option.bind _.Variance)
        |> Option.defaultValue VarianceFunction.Constant

    /// The names of the predictors after the first that may be given terms of their own.
    member this.FurtherNames: string[] =
        if this.SharesTerms then
            [||]
        else
            Array.map fst this.Predictors[1..]

    /// The place of the last further parameter that must be positive.
    member this.DispersionPlace: int option =
        this.Extras |> Array.tryFindIndexBack (fun extra -> extra.Lower = 0.0)

/// The categories of a response.
and [<NoEquality; NoComparison>] internal Categories =
    {
        IsOrdered: bool
        /// None until they are given, or found in the data.
        Levels: string[] option
        ForLevels: string[] -> FamilyParts
    }

/// The distribution of a regression's response, or only its variance, with a link for each linear predictor.
[<Sealed>]
type Family internal (parts: FamilyParts) =
    /// Time grows with the square of the number of categories.
    [<Literal>]
    static let MostCategories = 100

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
                IsNormal = false
                Extras = [||]
                Rule = None
                HasWeightsInside = false
                Outcomes = None
                Draw = None
                Categories = None
                HasEvents = false
                LogSurvival = None
                Limits = None
                SharesTerms = false
                HasIntercept = true
                Start = None
                Margins = None
                Cautions = []
                Quantities = []
                Ratios = Map.empty
                Residuals = None
            }

    let predicting (declare: (Expr[] -> FamilyRow) -> Model -> Model) =
        Family
            { parts with
                Quantities = parts.Quantities @ [ declare ]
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
        parts.Shape = VarianceFunction.Binary
        && parts.Extras |> Array.forall _.IsDispersion

    /// Whether it has a distribution, and not only a variance.
    member _.IsLikelihood: bool = parts.LogDensity.IsSome

    /// Whether its response is one of several categories.
    member _.HasCategories: bool = parts.Categories.IsSome

    /// Whether those categories have an order.
    member _.IsOrdered: bool = parts.Categories |> Option.exists _.IsOrdered

    /// The categories in their order; empty unless they were given.
    member _.Levels: IReadOnlyList<string> =
        Array.AsReadOnly(parts.Categories |> Option.bind _.Levels |> Option.defaultValue [||])

    /// Whether its responses may be censored, so that each has an event indicator.
    member _.HasEvents: bool = parts.HasEvents

    /// Whether its first linear predictor may have an intercept.
    member _.HasIntercept: bool = parts.HasIntercept

    /// Whether the formula gives all its linear predictors.
    member _.SharesTerms: bool = parts.SharesTerms

    /// A family for a response of several categories, from the family for any list of them. There the response is its
    /// category's place, from zero. Its outcomes, simulator and predicted probabilities follow from the log-density.
    static member OfCategories(isOrdered: bool, forLevels: Func<IReadOnlyList<string>, Family>) : Family =
        let make (levels: string[]) = forLevels.Invoke(levels).Parts

        Family
            { make [| "first"; "second" |] with
                Categories =
                    Some
                        {
                            IsOrdered = isOrdered
                            Levels = None
                            ForLevels = make
                        }
            }

    /// The same family for these categories, in this order. Without them, they are the distinct responses, sorted.
    member _.WithLevels(levels: IEnumerable<string>) : Family =
        let all = Seq.toArray levels

        match parts.Categories with
        | None -> Checks.refuse $"The {parts.Name} family has no categories, so it takes no levels."
        | Some _ when all.Length < 2 ->
            Checks.refuse
                $"The response has only the category {Checks.quoted all}; the {parts.Name} family needs at least two."
        | Some _ when all.Length > MostCategories ->
            Checks.refuse
                $"The response has {all.Length} categories; the limit is {MostCategories}. For a measured amount, use another family."
        | Some _ when (Array.distinct all).Length < all.Length ->
            Checks.refuse $"The levels {Checks.quoted all} are not all different."
        | Some categories ->
            Family
                { categories.ForLevels all with
                    Categories = Some { categories with Levels = Some all }
                    Outcomes = Some(Outcomes.Of(Seq.init all.Length float))
                }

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
                Guess = (fun pearson mean -> start.Invoke(pearson, mean.Value))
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

    /// Says that a response may be censored on the right, which the log-density reads from `Event`. The simulator draws
    /// the uncensored time.
    member _.WithEvents() : Family = Family { parts with HasEvents = true }

    /// Lets the rows of a family with events enter late, given the logarithm of the chance of surviving beyond a time above
    /// zero. The likelihood, the residuals and the simulator are then conditional on surviving to the entry.
    member _.WithLateEntry(logSurvival: Func<FamilyRow, Expr, Expr>) : Family =
        Family
            { parts with
                HasEvents = true
                LogSurvival = Some logSurvival
            }

    /// Says that a response at one of these limits, either of which may be infinite, is censored there. A response that
    /// misses a limit only by rounding reaches the log-density as the limit itself.
    member _.WithCensoring(lower: float, upper: float) : Family =
        if lower >= upper || Double.IsNaN lower || Double.IsNaN upper then
            Checks.refuse
                $"The limits of censoring are {Checks.number lower} and {Checks.number upper}; the first must be the smaller."

        Family
            { parts with
                Limits = Some(lower, upper)
            }

    /// Says that the formula, with any offset, gives every linear predictor, each with coefficients of its own.
    member _.WithSharedTerms() : Family =
        Family { parts with SharesTerms = true }

    /// Says that its further parameters stand for the intercept, as thresholds do.
    member _.WithoutIntercept() : Family =
        Family { parts with HasIntercept = false }

    /// Says that j does not depend on the response. Firth's estimate then maximises a penalised likelihood.
    member _.AsCanonical() : Family =
        Family { parts with IsCanonical = true }

    /// Says that the response is normal, with its dispersion over its weight as its variance. Under the identity link,
    /// random effects are then integrated out in closed form, and the rows may have known variances.
    member _.AsNormal() : Family = Family { parts with IsNormal = true }

    /// Starts a fit at values made from the responses: a constant for each linear predictor, then the further parameters.
    member _.WithStart(start: Func<float[], float[]>) : Family =
        Family { parts with Start = Some start }

    /// Declares margins, from which separation is decided exactly. Each is linear in the predictors and parameters. Its
    /// sign is 1 where the log-density rises to a limit as it grows, −1 where as it falls, and 0 where it must stay finite.
    member _.WithMargins(margins: Func<FamilyRow, struct (Expr * Expr) seq>) : Family =
        Family { parts with Margins = Some margins }

    /// Adds a caution, shown if a condition holds in every row at the estimate, or where a search failed.
    member _.WithCaution(text: string, holds: Func<FamilyRow, Condition>) : Family =
        Family
            { parts with
                Cautions = parts.Cautions @ [ text, holds ]
            }

    /// Declares something to predict that depends on a number. `onScale` gives it on a scale without bounds, where its
    /// limits are found, and `inverse` undoes that scale.
    member _.WithQuantity(name: string, onScale: Func<FamilyRow, float, Expr>, inverse: Func<Expr, Expr>) : Family =
        predicting (fun rowAt ->
            FSharp.Capability.withQuantity name (fun value etas -> onScale.Invoke(rowAt etas, value)) inverse.Invoke)

    /// The same for a number that lies strictly between two limits, and is taken as an expression. A saved model keeps only
    /// quantities of this form.
    member _.WithQuantity
        (name: string, least: float, most: float, onScale: Func<FamilyRow, Expr, Expr>, inverse: Func<Expr, Expr>)
        : Family =
        predicting (fun rowAt ->
            let scaled (value: Expr) (etas: Expr[]) = onScale.Invoke(rowAt etas, value)
            FSharp.Capability.withQuantityBetween name (least, most) scaled inverse.Invoke)

    /// Declares that the exponentials of a linear predictor's coefficients are ratios of a quantity, such as "odds" or
    /// "hazard". Predictors are counted from zero. A "rate" is reported as a risk if the response is 0 or 1 and has no offset.
    member _.WithRatios
        (
            quantity: string,
            [<Runtime.InteropServices.Optional; Runtime.InteropServices.DefaultParameterValue(0)>] predictor: int
        ) : Family =
        if predictor < 0 || predictor >= parts.Predictors.Length then
            Checks.refuse
                $"The {parts.Name} family has {parts.Predictors.Length} linear predictor(s), so there is none at index {predictor}."

        Family
            { parts with
                Ratios = parts.Ratios.Add(predictor, quantity)
            }

    /// Declares a row's fitted value, its residual and that residual's variance, where no variance function gives them.
    member _.WithResiduals(residuals: Func<FamilyRow, struct (Expr * Expr * Expr)>) : Family =
        Family
            { parts with
                Residuals = Some residuals
            }

    /// The family and its link.
    override this.ToString() : string = $"{parts.Name} ({this.Link.Name} link)"
