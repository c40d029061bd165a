namespace RbmFunctional

/// How a partial likelihood treats events at the same time.
type Ties =
    /// They happened one after another, in an order that is not known.
    | Efron = 0
    /// Each of them had all the others still at risk.
    | Breslow = 1

namespace RbmFunctional.FSharp

open System
open RbmFunctional
open RbmFunctional.Core

/// Cox's proportional hazards, with a row for each subject or for each interval of a subject's time.
[<RequireQualifiedAccess>]
module Cox =
    /// A row's part in the partial likelihood, which is its weight times the likelihood's derivative in that weight. Its
    /// gradient is the row's score residual. The last event term only makes the parts add up to the likelihood itself.
    let private contribution (totals: RunningTotals) (died: Expr) (eta: Expr) : Expr =
        let atRisk = totals.FromEnd(exp eta)

        died * (eta - totals.AmongTies(log atRisk))
        - exp eta * totals.UpTo(died / atRisk)
        + died

    /// An objective whose curvature at the predictor `here` is each row's expected share of j: Σ p (x − x̄)(x − x̄)ᵀ over the
    /// events, where p is the row's chance of being that event.
    let private expectedShare (totals: RunningTotals) (died: Expr) (eta: Expr) (here: Expr) : Expr =
        let atRisk = totals.FromEnd(exp eta)

        -exp here * totals.UpTo(died * log atRisk / totals.FromEnd(exp here))
        - exp eta * totals.UpTo(died / atRisk)

    /// The linear programme for an infinite estimate holds at most about this many numbers.
    [<Literal>]
    let private MostMarginNumbers = 20_000_000

    let private margins (beta: Parameter) (design: Design) (sets: RiskSets) (_: float[]) : (Model * float[]) seq =
        let rows = design.RowCount
        let pairs = RiskSets.pairs (max 2 (MostMarginNumbers / rows / beta.Length)) sets

        let events, others =
            design.Take(Array.map fst pairs), design.Take(Array.map snd pairs)

        let gaps =
            design.Names |> Seq.mapi (fun k name -> struct (name, events[k] - others[k]))

        let margin = beta.Dot(Design.FromExpressions(pairs.Length, Seq.toArray gaps))
        Seq.singleton (Model.objectiveByUnit rows (Array.map snd pairs) margin, Array.create rows 1.0)

    /// Beyond this distance from its mean, the third derivatives of a predictor's odds overflow.
    [<Literal>]
    let private WidestPredictor = 150.0

    let rec private build (ties: Ties) (beta: Parameter) (strata: 'Key[]) (data: Data) : Model =
        let rows = data.Response.Length
        let events = defaultArg data.Events (Array.create rows 1.0)
        let sinceOrigin = RunningTotals.By(data.Response).Within strata
        let entered = data.Entries |> Option.map sinceOrigin.After
        let sets = RiskSets.create (MeanModel.membersOf strata) events sinceOrigin entered
        let atRisk, centred = defaultArg entered sinceOrigin, RiskSets.centring sets

        let totals =
            if ties = Ties.Efron then
                atRisk.WithEfronTies events
            else
                atRisk

        let design =
            data.Design.Names
            |> Seq.mapi (fun k name -> struct (name, Frozen.column (centred (data.Design[k].ToArray rows))))
            |> fun columns -> Design.FromExpressions(rows, Seq.toArray columns).WithTerms data.Design.Terms

        let died = Expr.Column events

        let eta =
            (MeanModel.predictorOf beta design (Option.map centred data.Offset) None).Value

        let model = Model.objective (contribution totals died eta)

        let expected (theta: float[]) =
            let here = Expr.Column(Model.values theta eta model)
            Seq.singleton (Model.objective (expectedShare totals died eta here), Array.create rows 1.0)

        let onRows (chosen: int[]) =
            build ties beta (Array.map (Array.get strata) chosen) (MeanModel.rowsOf chosen data)

        model
        |> Model.asLikelihood
        |> Model.describingRows data.Describe
        |> Capability.withPredictors [ MeanModel.predictorOf beta data.Design data.Offset None ]
        |> Capability.withRatios "hazard" beta.Elements
        |> Capability.withCensored (Array.map ((=) 0.0) events)
        |> Capability.withRiskSets totals events
        |> Capability.withInformation None
        |> Capability.withOutcomes expected
        |> Capability.withMargins (margins beta design sets)
        |> Capability.withCaution
            $"Some linear predictors lie more than {WidestPredictor} from their mean, where the hazards' derivatives overflow. Unless an estimate is infinite, look for an outlying covariate or offset."
            (fun theta ->
                Model.values theta eta model
                |> Array.exists (fun each -> abs each > WidestPredictor))
        |> Capability.withRebuilding onRows

    /// Cox regression with a baseline hazard for each stratum. The response is each row's time, and there is no intercept.
    let stratified (ties: Ties) (strata: 'Key seq) (given: RegressionData) : Model =
        let data =
            { given.Data with
                Design = given.Data.Design.Without "(Intercept)"
            }

        if data.Effects.IsSome then
            Checks.refuse
                "Cox regression takes no fixed effects. Make the key a stratum, which has a baseline hazard of its own."

        Validation.validatePlain "Cox regression" (Family.Create("cox", Link.log, _.Response).WithEvents()).Parts data
        let keys, rows = Seq.toArray strata, data.Response.Length
        Checks.rowCount "The stratum key" rows keys.Length

        if not (Enum.IsDefined ties) then
            Checks.refuse $"{int ties} is not a rule for ties."

        if data.Design.Names.Count = 0 then
            Checks.refuse "Cox regression has no intercept, so it needs at least one covariate."

        if data.Events |> Option.exists (data.InUse >> Array.contains 1.0 >> not) then
            Checks.refuse
                "No row has an event, so the data say nothing of any hazard ratio. An event is 1, and a censored time 0."

        let first = data.Response |> data.InUse |> Array.head

        if
            data.InUse data.Response |> Array.forall ((=) first)
            && data.Events |> Option.forall (data.InUse >> Array.forall ((=) 1.0))
        then
            Checks.refuse "Every row has its event at the same time, so the data say nothing of any hazard ratio."

        build ties (MeanModel.coefficients "" data.Design) keys data
        |> Option.foldBack<float[], Model> Model.weight data.Weights
        |> Model.titled $"Cox regression, {ties}'s ties"

    /// The same with one baseline hazard for all rows.
    let model (ties: Ties) (data: RegressionData) : Model =
        stratified ties (Array.zeroCreate<int> data.Data.Response.Length) data
