namespace RbmFunctional.Core

open System.Collections.Generic
open System.Runtime.CompilerServices
open RbmFunctional
open RbmFunctional.Engine

/// What new rows must give a linear predictor.
[<NoEquality; NoComparison>]
type internal PredictorShape =
    {
        Coefficients: Parameter
        Effects: EffectSet option
        HasOffset: bool
        /// Whether it has the first predictor's covariates.
        IsShared: bool
        /// Its covariates, if they are the same in every row, as an intercept is.
        Constants: float[] option
    }

/// A move of θ and the fixed effects that leaves the fit as it is.
[<Sealed>]
type internal FreeDirection(move: float[]) =
    member _.Move: float[] = move
    member val Largest: float = Array.fold (fun most each -> max most (abs each)) 0.0 move

/// One group's predicted random effects.
[<NoEquality; NoComparison>]
type internal GroupMode =
    {
        Mode: float[]
        /// Their covariance if θ were known.
        Covariance: Dense
        /// Their derivatives in θ, with a row for each effect.
        Slopes: Dense
    }

/// The random effects at the estimate.
[<NoEquality; NoComparison>]
type internal GroupState =
    {
        /// By their keys, the groups that were fitted.
        Seen: Lazy<IReadOnlyDictionary<string, GroupMode>>
        /// The variance zᵀΣz as a function of a row's covariates for the effects.
        Variance: RowFunction
    }

/// The baseline hazards of a proportional hazards model.
[<NoEquality; NoComparison>]
type internal HazardState =
    {
        /// The key of each stratum.
        Strata: string[]
        /// The stratum of each key.
        Places: IReadOnlyDictionary<string, int>
        /// In each stratum, the distinct times of its events, in rising order.
        TimesByStratum: Lazy<float[][]>
        /// The baselines at some times, for some strata.
        At: float[] -> int[] -> Baseline[]
        /// The number of rows that `At` passes over for each time.
        Rows: int
        /// The degrees of freedom of a baseline's variance.
        Freedom: float
        /// The covariance of the estimate and of those baselines, which only the rows can give.
        Joint: (float[] -> int[] -> Baseline[] -> Dense) option
    }

/// All that predictions read of a fit. A fit finds each part when it is first needed, and a saved model reads them from its file.
[<NoEquality; NoComparison>]
type internal FitState =
    {
        Layout: Layout
        /// θ, followed by any fixed effects.
        Values: float[]
        Level: float
        /// The places in θ of the separated terms.
        Separated: int[]
        Free: Lazy<FreeDirection[]>
        OfParameters: Lazy<Precision>
        WithLevels: Lazy<Precision option>
        Predictors: PredictorShape[]
        /// With the least and the most that it can be.
        Mean: Lazy<(Curve * (float * float)) option>
        Quantities: Lazy<Predictable[]>
        Groups: Lazy<GroupState> option
        Hazards: Lazy<HazardState> option
    }

module internal FitStates =
    let shapesOf (spec: Spec) : PredictorShape[] =
        let all = spec.Capabilities.Predictors

        all
        |> Array.map (fun predictor ->
            {
                Coefficients = predictor.Coefficients
                Effects = predictor.Effects |> Option.map _.Set
                HasOffset = predictor.Offset.IsSome
                IsShared = obj.ReferenceEquals(predictor.Design, all[0].Design)
                Constants =
                    if predictor.Design.Columns |> Array.forall (_.Values >> isNull) then
                        Some(Tall.RowOf(predictor.Design.Columns, 0))
                    else
                        None
            })

    let private groupsOf (fit: Fit) (theta: float[]) : GroupState =
        let spec = fit.Compiled.Spec
        let integral = spec.Capabilities.RandomEffects.Value.Integral

        let seen () =
            let found = Conditional.at spec theta

            Conditional.slopes spec theta found
            |> Array.mapi (fun group slopes ->
                {
                    Mode = found.Modes[group]
                    Covariance = found.Covariances[group]
                    Slopes = slopes
                })
            |> Seq.zip (Conditional.keys integral.Groups)
            |> readOnlyDict

        {
            Seen = Later.make seen
            Variance = RowFunction.Of(integral.Dimension, Spec.layout spec, fun z -> Marginal.between spec z z)
        }

    let placesOf (keys: string[]) : IReadOnlyDictionary<string, int> =
        keys |> Seq.mapi (fun place key -> key, place) |> readOnlyDict

    let private hazardsOf (fit: Fit) : HazardState =
        let cohort, model = Baselines.cohortOf fit, fit.Compiled
        let keys = Array.init cohort.Strata.Count (Baselines.keyOf cohort.Strata)

        {
            Strata = keys
            Places = placesOf keys
            TimesByStratum = Later.make (fun () -> Baselines.eventTimesByStratum cohort.Hazards)
            At = fun times wanted -> Baselines.at times wanted cohort fit
            Rows = cohort.Weights.Length
            Freedom = defaultArg model.Smoothing.Freedom (Spec.copies model.Spec - 1.0)
            Joint = Some(fun times wanted baselines -> Baselines.jointCovariance times wanted baselines cohort fit)
        }

    let private create (fit: Fit) : FitState =
        let estimate, _ = fit.Regular "predictions"
        let spec, values = fit.Model.Spec, fit.Extended
        let layout, known = Spec.layout spec, spec.Capabilities

        let count, limits =
            known.Predictors.Length, Estimates.limits fit.Compiled fit.Solution

        let mean (own: Mean) =
            Curves.trace layout count (fun _ -> own.Of) id, own.Range

        {
            Layout = layout
            Values = values
            Level = fit.Level
            Separated = Rows.where (fun k -> limits[k] <> 0.0) limits.Length
            Free = Later.make (fun () -> Array.map FreeDirection (Compiled.freeDirections estimate.Model))
            OfParameters = Later.make (fun () -> Precision.ofParameters fit)
            WithLevels = Later.make (fun () -> if spec.HasEffects then Precision.withLevels fit else None)
            Predictors = shapesOf spec
            Mean = Later.make (fun () -> Option.map mean known.Mean)
            Quantities = Later.make (fun () -> Array.map (Curves.ofQuantity layout count) known.Quantities)
            Groups =
                known.RandomEffects
                |> Option.map (fun _ -> Later.make (fun () -> groupsOf fit values))
            Hazards = known.Hazards |> Option.map (fun _ -> Later.make (fun () -> hazardsOf fit))
        }

    /// A fit's state lasts as long as the fit, so only its first prediction compiles anything.
    let private made = ConditionalWeakTable<Fit, FitState>()

    let ofFit (fit: Fit) : FitState = made.GetValue(fit, create)

    let withLevel (level: float) (state: FitState) : FitState =
        Uncertainty.checkLevel level

        let atLevel = Precision.atLevel level

        { state with
            Level = level
            OfParameters = Later.make (fun () -> atLevel state.OfParameters.Value)
            WithLevels = Later.make (fun () -> Option.map atLevel state.WithLevels.Value)
        }

    let hazards (state: FitState) : HazardState =
        match state.Hazards with
        | Some own -> own.Value
        | None -> Checks.refuse Baselines.NoRiskSets

    /// For a model of one linear predictor that declares no mean, such as that of instrumental variables: the predictor is its mean.
    let linear (state: FitState) : FitState =
        let curve = Curves.trace state.Layout 1 (fun _ -> Array.head) id

        { state with
            Mean = lazy (Some(curve, MeanRange.unbounded))
        }
