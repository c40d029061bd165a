namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A response, and its mean and variance as functions of the linear predictors.
[<NoEquality; NoComparison>]
type internal Mean =
    {
        Response: float[]
        Of: Expr[] -> Expr
        /// The least and the most that the mean can be.
        Range: float * float
        /// At unit weight, and before any dispersion that multiplies it.
        Variance: (Expr[] -> Expr) option
        Weights: float[] option
    }

/// What sets the size of the finite method's plug-in penalty.
[<NoEquality; NoComparison>]
type internal Trials =
    {
        /// Each row's number of trials.
        Counts: Column
        /// The weight of each of those trials.
        Weights: Column
    }

/// A parameter that is not a coefficient: a dispersion, a correlation or a first stage.
[<NoEquality; NoComparison>]
type internal Ancillary =
    {
        Parameter: Parameter
        /// What it tends to when the mean fits every row exactly, if it then degenerates.
        AtExactFit: float option
    }

/// Something to predict besides the mean, such as the chance of surviving to some time.
[<NoEquality; NoComparison>]
type internal Quantity =
    {
        Name: string
        /// The categories whose places are its arguments; empty if its argument is any number.
        Labels: string[]
        /// From its argument and the linear predictors, its value on a scale that has no bounds.
        OnScale: float -> Expr[] -> Expr
        /// The same for an argument that is an expression, with the open range that it must lie in. Only this form can be saved.
        OfAnyArgument: ((float * float) * (Expr -> Expr[] -> Expr)) option
        /// The monotone function that takes that scale to the quantity.
        Inverse: Expr -> Expr
    }

/// Proportional hazards along a model's only linear predictor, with a baseline that is left unspecified.
[<NoEquality; NoComparison>]
type internal Hazards =
    {
        /// Who is at risk when.
        AtRisk: RunningTotals
        /// 1 for a row that ends in an event, else 0.
        Events: float[]
    }

/// Where a search begins.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Start<'Model> =
    | Declared
    /// The first of these at which the model is defined.
    | Rule of (unit -> float[] seq)
    /// The fit of a simpler model of the same rows, and how to complete it.
    | Pilot of Stage<'Model> * (float[] -> float[])
    /// Each stage is solved in turn, with the parameters of earlier ones held.
    | Stages of Stage<'Model>[]

/// A time series, which is resampled before it is cut into rows.
[<NoEquality; NoComparison>]
type internal Series<'Model> =
    {
        Length: int
        Reorder: int[] -> 'Model
        FromResiduals: float[] -> Random -> 'Model
    }

/// An assumption of a model that its data can test.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Assumption<'Model> =
    /// That some coefficients of a regressor's first stage, a model of the same rows, are far from zero.
    | Relevance of regressor: string * firstStage: 'Model * instruments: Element[]
    /// That all the moments of which these are the multipliers have mean zero.
    | Moments of Parameter

/// What else the model's author knows of it. Each capability is optional, and `take`, `weight` and `combine` below name
/// every one, so that the compiler asks for a new capability's behaviour in all three.
[<NoEquality; NoComparison>]
type internal Capabilities<'Model> =
    {
        Predictors: LinearPredictor[]
        Mean: Mean option
        Trials: Trials option
        /// Whether the expected information is known without outcomes: it is j itself, or the piece's metric.
        HasInformation: bool
        IsLikelihood: bool
        /// Whether weights that are not whole numbers multiply the objective, as counts would.
        HasFractionalCounts: bool
        /// Whether a dispersion takes up the scale of the prior weights, so that no estimate of a coefficient depends on it.
        AbsorbsWeights: bool
        /// How much each row counts in an average over the rows.
        Weights: float[] option
        Assumptions: Assumption<'Model> list
        Ancillary: Ancillary[]
        /// The coefficients whose exponentials are ratios, each with what it is a ratio of. The first entry for one holds.
        Ratios: (Element * string) list
        /// The coefficients that a ridge spares.
        Intercepts: Element[]
        /// At θ, the model on other responses, each with its probability in every row, times any weight.
        Outcomes: (float[] -> ('Model * float[]) seq) option
        /// At θ, linear functions of θ, each with the sign in which every row would have it grow without end.
        Margins: (float[] -> ('Model * float[]) seq) option
        /// What to tell the user, at the θ where a search ended.
        Cautions: (float[] -> string option) list
        Quantities: Quantity[]
        /// At θ, each row's fitted value, residual and Pearson residual, where they do not follow from the mean. With random
        /// effects, θ is followed by what they add to each row's predictor.
        Residuals: (float[] -> float[] * float[] * float[]) option
        /// Whether each row's response is censored.
        Censored: bool[] option
        /// The subject of each row of survival data, where a subject may have several.
        Subjects: int[] option
        Hazards: Hazards option
        /// The rows' objective given their groups' random effects, with the integral that the model is.
        RandomEffects: Piece option
        /// For random effects that add Zu to the first linear predictor: the name of their groups, and Z.
        RandomDesign: (string * Design) option
        /// Beside a random intercept: what the share of variance between groups is called, and the variance within them.
        VarianceWithin: (string * Expr) option
        /// The lower triangles of the matrices that must be positive semidefinite.
        Covariances: Element[] list
        Start: Start<'Model>
        Simulate: (float[] -> Random -> 'Model) option
        Series: Series<'Model> option
        /// The same model built anew on some of its rows, where taking them would leave stale what it says of them.
        Rebuild: (int[] -> 'Model) option
    }

module internal Capabilities =
    let none () : Capabilities<'Model> =
        {
            Predictors = [||]
            Mean = None
            Trials = None
            HasInformation = false
            IsLikelihood = false
            HasFractionalCounts = false
            AbsorbsWeights = false
            Weights = None
            Assumptions = []
            Ancillary = [||]
            Ratios = []
            Intercepts = [||]
            Outcomes = None
            Margins = None
            Cautions = []
            Quantities = [||]
            Residuals = None
            Censored = None
            Subjects = None
            Hazards = None
            RandomEffects = None
            RandomDesign = None
            VarianceWithin = None
            Covariances = []
            Start = Start.Declared
            Simulate = None
            Series = None
            Rebuild = None
        }

    let isAncillary (known: Capabilities<'Model>) (parameter: Parameter) : bool =
        known.Ancillary
        |> Array.exists (fun ancillary -> ancillary.Parameter = parameter)

    /// The ancillary parameters, and one more.
    let ancillaryWith (parameter: Parameter) (limit: float option) (known: Capabilities<'Model>) : Ancillary[] =
        Array.append
            known.Ancillary
            [|
                {
                    Parameter = parameter
                    AtExactFit = limit
                }
            |]

    let private mapStages (change: Stage<'Model> -> Stage<'Model> option) (start: Start<'Model>) : Start<'Model> =
        match start with
        | Start.Pilot(pilot, complete) ->
            match change pilot with
            | Some changed -> Start.Pilot(changed, complete)
            | None -> Start.Declared
        | Start.Stages stages -> Start.Stages(Array.choose change stages)
        | other -> other

    let private mapFirstStages
        (change: 'Model -> 'Model)
        (assumptions: Assumption<'Model> list)
        : Assumption<'Model> list =
        assumptions
        |> List.map (function
            | Assumption.Relevance(regressor, stage, instruments) ->
                Assumption.Relevance(regressor, change stage, instruments)
            | other -> other)

    /// On the chosen rows. A starting rule still reads all the rows, since a worse start only costs a step or two.
    let take
        (takeModel: Choice -> 'Model -> 'Model)
        (choice: Choice)
        (known: Capabilities<'Model>)
        : Capabilities<'Model> =
        let pick = Rows.pick choice.Rows

        let takeEach (models: float[] -> ('Model * float[]) seq) (theta: float[]) =
            // A choice caches what it has taken. This runs later and on any thread, so it cannot share that cache.
            let again = Rows.choose choice.Rows choice.Draws

            models theta
            |> Seq.map (fun (model, values) -> takeModel again model, pick values)

        // A rule for residuals reads what the random effects add to all the original rows.
        let inAllRows (extended: float[]) =
            match known.RandomEffects with
            | Some own ->
                let size = extended.Length - choice.Rows.Length
                let all = Array.append extended[.. size - 1] (Array.zeroCreate own.Rows)

                choice.Rows
                |> Array.iteri (fun place row -> all[size + row] <- extended[size + place])

                all
            | None -> extended

        {
            Predictors = known.Predictors |> Array.map _.Take(choice)
            Mean =
                known.Mean
                |> Option.map (fun mean ->
                    { mean with
                        Response = choice.Taken.Of mean.Response
                        Weights = Option.map pick mean.Weights
                    })
            Trials =
                known.Trials
                |> Option.map (fun trials ->
                    {
                        Counts = trials.Counts.Take choice.Rows
                        Weights = trials.Weights.Take choice.Rows
                    })
            HasInformation = known.HasInformation
            IsLikelihood = known.IsLikelihood
            HasFractionalCounts = known.HasFractionalCounts
            AbsorbsWeights = known.AbsorbsWeights
            Weights = Option.map pick known.Weights
            Assumptions = mapFirstStages (takeModel choice) known.Assumptions
            Ancillary = known.Ancillary
            Ratios = known.Ratios
            Intercepts = known.Intercepts
            Outcomes = Option.map takeEach known.Outcomes
            Margins = Option.map takeEach known.Margins
            Cautions = known.Cautions
            Quantities = known.Quantities
            Residuals =
                known.Residuals
                |> Option.map (fun at ->
                    inAllRows
                    >> at
                    >> fun (fitted, plain, pearson) -> pick fitted, pick plain, pick pearson)
            Censored =
                known.Censored
                |> Option.map (fun rows -> Array.map (Array.get rows) choice.Rows)
            Subjects =
                known.Subjects
                |> Option.map (fun rows -> Array.map (Array.get rows) choice.Rows)
            Hazards =
                known.Hazards
                |> Option.map (fun own ->
                    {
                        AtRisk = choice.Taken.Of own.AtRisk
                        Events = pick own.Events
                    })
            RandomEffects =
                known.RandomEffects
                |> Option.map (fun own -> own.Take(own.Rows, choice.Rows, Option.toObj choice.Draws, choice.Taken))
            RandomDesign =
                known.RandomDesign
                |> Option.map (fun (name, design) -> name, choice.Taken.Of design)
            VarianceWithin = known.VarianceWithin
            Covariances = known.Covariances
            Start = mapStages (Rows.takeStage takeModel choice) known.Start
            // A simulator and a series build models of all the original rows, so they do not fit a choice of them.
            Simulate = None
            Series = None
            Rebuild = None
        }

    /// With each row's contribution multiplied by a weight.
    let weight
        (weightModel: float[] -> 'Model -> 'Model)
        (weights: float[])
        (known: Capabilities<'Model>)
        : Capabilities<'Model> =
        let isFractional (weight: float) =
            abs (weight - round weight) > 1e-7 * weight

        {
            Predictors = known.Predictors
            Mean = known.Mean
            Trials =
                known.Trials
                |> Option.map (fun trials ->
                    { trials with
                        Weights = Column(weights |> Array.mapi (fun i w -> w * trials.Weights[i]), 0.0)
                    })
            HasInformation = known.HasInformation
            IsLikelihood = known.IsLikelihood
            HasFractionalCounts = known.HasFractionalCounts || Array.exists isFractional weights
            AbsorbsWeights = false
            Weights = Some(known.Weights |> Option.fold (Array.map2 (*)) weights)
            Assumptions = mapFirstStages (weightModel weights) known.Assumptions
            Ancillary = known.Ancillary
            Ratios = known.Ratios
            Intercepts = known.Intercepts
            // A quasi-likelihood's outcomes also give its model-based errors, which further weights would falsify.
            Outcomes =
                known.Outcomes
                |> Option.filter (fun _ -> known.IsLikelihood)
                |> Option.map (fun outcomes ->
                    outcomes
                    >> Seq.map (fun (model, chances) -> model, Array.map2 (*) weights chances))
            Margins = known.Margins
            Cautions = known.Cautions
            Quantities = known.Quantities
            Residuals = known.Residuals
            Censored = known.Censored
            Subjects = known.Subjects
            Hazards = known.Hazards
            RandomEffects = known.RandomEffects
            RandomDesign = known.RandomDesign
            VarianceWithin = known.VarianceWithin
            Covariances = known.Covariances
            Start =
                known.Start
                |> mapStages (fun stage -> Some(stage.Map(weightModel (Rows.onStage stage weights))))
            // A weight says nothing of how a response is drawn.
            Simulate = None
            Series = None
            Rebuild =
                known.Rebuild
                |> Option.map (fun build rows -> weightModel (Rows.pick rows weights) (build rows))
        }

    /// For a model made of parts. What concerns one response survives only if there is one part; the others keep theirs
    /// as stages, where it serves to start them and to find separation.
    let combine (parts: (Stage<'Model> * Capabilities<'Model>)[]) : Capabilities<'Model> =
        let all = Array.map snd parts
        let only = Array.tryExactlyOne all |> Option.defaultWith none

        {
            Predictors = only.Predictors
            Mean = only.Mean
            Trials = None
            HasInformation = false
            IsLikelihood = false
            HasFractionalCounts = all |> Array.exists _.HasFractionalCounts
            AbsorbsWeights = false
            Weights = only.Weights
            Assumptions = only.Assumptions
            Ancillary = all |> Array.collect _.Ancillary
            Ratios = all |> Seq.collect _.Ratios |> Seq.toList
            Intercepts = all |> Array.collect _.Intercepts
            Outcomes = None
            Margins = None
            Cautions = only.Cautions
            Quantities = only.Quantities
            Residuals = only.Residuals
            Censored = only.Censored
            Subjects = only.Subjects
            Hazards = only.Hazards
            RandomEffects = only.RandomEffects
            RandomDesign = only.RandomDesign
            VarianceWithin = only.VarianceWithin
            Covariances = all |> Seq.collect _.Covariances |> Seq.distinct |> Seq.toList
            Start = Start.Stages(Array.map fst parts)
            Simulate = None
            Series = None
            Rebuild = None
        }

    /// The values of the linear predictors.
    let predictors (known: Capabilities<'Model>) : Expr[] = known.Predictors |> Array.map _.Value
