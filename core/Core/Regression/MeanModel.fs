namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.FSharp

/// A mean along one linear predictor, with a variance function.
[<NoEquality; NoComparison>]
type internal MeanModel =
    {
        Data: Data
        Link: Link
        Variance: VarianceFunction
        Predictor: LinearPredictor
    }

/// What all regressions share: checked data, the mean and variance of a row, and the quasi-likelihood fit.
module internal MeanModel =
    /// The variance function that starts a family's fit, and says which of its rows can be fitted perfectly.
    let shapeOf (family: FamilyParts) : VarianceFunction =
        family.Variance
        |> Option.orElse (family.Outcomes |> Option.bind _.Variance)
        |> Option.defaultValue VarianceFunction.Constant

    let isWhole (value: float) : bool =
        abs (value - round value) <= 1e-7 * max 1.0 value

    let private ruleOf (family: FamilyParts) : (string * Func<float, float, bool>) option =
        match family.Rule, family.Outcomes |> Option.bind _.Variance, shapeOf family with
        | Some rule, _, _ -> Some rule
        | _, Some VarianceFunction.Binary, _ ->
            Some("this family needs responses of 0 or 1", Func<_, _, _>(fun y _ -> y = 0.0 || y = 1.0))
        | _, Some VarianceFunction.Mean, _ ->
            Some("counts must be whole numbers, zero or more", Func<_, _, _>(fun y _ -> y >= 0.0 && isWhole y))
        | _, _, VarianceFunction.Mean ->
            Some("this family needs responses of zero or more", Func<_, _, _>(fun y _ -> y >= 0.0))
        | _, _, VarianceFunction.Binary ->
            Some("this family needs responses from 0 to 1", Func<_, _, _>(fun y _ -> y >= 0.0 && y <= 1.0))
        | _, _, (VarianceFunction.Square | VarianceFunction.Cube) ->
            Some("this family needs responses above zero", Func<_, _, _>(fun y _ -> y > 0.0))
        | _ -> None

    /// The name under which a family's dispersion is given terms.
    [<Literal>]
    let Dispersion = "dispersion"

    let hasPredictor (family: FamilyParts) (name: string) : bool =
        not family.SharesTerms
        && family.Predictors[1..] |> Array.exists (fst >> (=) name)

    /// The place of the last further parameter that must be positive.
    let dispersionOf (family: FamilyParts) : int option =
        family.Extras |> Array.tryFindIndexBack (fun extra -> extra.Lower = 0.0)

    let validate (family: FamilyParts) (data: Data) : unit =
        let rows = data.Design.RowCount
        Checks.rowCount data.ResponseName rows data.Response.Length

        for weights in Option.toList data.Weights do
            Checks.rowCount data.WeightName rows weights.Length
            Checks.weights data.WeightName data.Describe weights

        // A row of weight zero is as good as deleted, so nothing in it can be wrong.
        let weights = defaultArg data.Weights [||]

        let inline weight (i: int) =
            if weights.Length = 0 then 1.0 else weights[i]

        let finite (what: string) (values: float[]) =
            Checks.rowCount what rows values.Length

            values
            |> Checks.each what data.Describe "it must be a finite number" (fun i value ->
                Double.IsFinite value || weight i = 0.0)

        finite data.ResponseName data.Response

        for rule, holds in Option.toList (ruleOf family) do
            data.Response
            |> Checks.each data.ResponseName data.Describe rule (fun i y -> holds.Invoke(y, weight i) || weight i = 0.0)

        Option.iter (finite "The offset") data.Offset

        for events in Option.toList data.Events do
            if not family.HasEvents then
                Checks.refuse $"The {family.Name} family has no censoring, so it takes no events."

            Checks.rowCount "The event" rows events.Length

            events
            |> Checks.each "The event" data.Describe "it must be 1, or 0 for a censored time" (fun i event ->
                event = 0.0 || event = 1.0 || weight i = 0.0)

        for name, (design, offset) in data.Further do
            if
                name = Dispersion
                && not (hasPredictor family name)
                && (dispersionOf family).IsNone
            then
                Checks.refuse $"The {family.Name} family has no dispersion, so that can have no formula."
            elif name <> Dispersion && not (hasPredictor family name) then
                Checks.refuse
                    $"The {family.Name} family has no further linear predictor '{name}'; it has {Checks.quoted (
                                                                                                     if family.SharesTerms then
                                                                                                         [||]
                                                                                                     else
                                                                                                         Array.map fst family.Predictors[1..]
                                                                                                 )}."

            Checks.rowCount $"The design of '{name}'" rows design.RowCount
            Option.iter (finite $"The offset of '{name}'") offset

    /// The same for a model that has one plain linear predictor.
    let validatePlain (model: string) (family: FamilyParts) (data: Data) : unit =
        if data.Effects.IsSome || not data.Further.IsEmpty then
            Checks.refuse $"{model} has one linear predictor, with no fixed effects and no formula for a dispersion."

        validate family data

    /// Coefficients named after a design's columns. A column g1 and level 1 of a factor g would otherwise share a name.
    let coefficients (prefix: string) (design: Design) : Parameter =
        // fsharplint:disable-next-line NoImpureFunctions
        let taken = Collections.Generic.HashSet<string>()

        let unique (name: string) =
            Seq.initInfinite (fun k -> if k = 0 then name else $"{name}.{k}")
            |> Seq.find (fun candidate ->
                (candidate = name || not (Seq.contains candidate design.Names))
                && taken.Add candidate)

        Parameter.Vector [| for name in design.Names -> prefix + unique name |]

    /// The name of a parameter that follows the coefficients, in parentheses if a covariate already has it.
    let rec besides (design: Design) (name: string) : string =
        if Seq.contains name design.Names then
            besides design $"({name})"
        else
            name

    let predictorOf (beta: Parameter) (design: Design) (offset: float[] option) : LinearPredictor =
        offset
        |> Option.fold
            (fun (predictor: LinearPredictor) values -> predictor.WithOffset values)
            (LinearPredictor(beta, design))

    /// The predictors at which the mean leaves the range of its variance function; infinite where it never does.
    let private rangeOf (variance: VarianceFunction) (link: Link) : float * float =
        let edge (applies: bool) (mean: float) (side: float) =
            if applies && link.Apply 0.25 < link.Apply 0.75 then
                link.Apply mean
            else
                side

        edge
            ((variance = VarianceFunction.Mean || variance = VarianceFunction.Binary)
             && not link.VanishesBelow)
            0.0
            -infinity,
        edge (variance = VarianceFunction.Binary && not link.SaturatesAbove) 1.0 infinity

    /// The fixed effects, which start at the link of responses that are drawn in from the ends of their range.
    let private effectsOf (variance: VarianceFunction) (link: Link) (data: Data) (effects: Effects) : Effects =
        let shrunk (y: float) =
            match variance with
            | VarianceFunction.Binary -> 0.1 + 0.8 * y
            | VarianceFunction.Mean -> y + 0.5
            | _ -> y

        let start (row: int) (y: float) =
            let eta =
                link.Apply(shrunk y)
                - (match data.Offset with
                   | Some offset -> offset[row]
                   | None -> 0.0)

            if Double.IsFinite eta then eta else 0.0

        effects.StartingAt(Expr.Column(Array.mapi start data.Response))

    let create (variance: VarianceFunction) (link: Link) (beta: Parameter) (data: Data) : MeanModel =
        let falls =
            (variance = VarianceFunction.Mean || variance = VarianceFunction.Binary)
            && link.VanishesBelow

        let rises = variance = VarianceFunction.Binary && link.SaturatesAbove

        let drift (y: float) =
            if falls && y = 0.0 then -1.0
            elif rises && y = 1.0 then 1.0
            else 0.0

        let predictor =
            data.Effects
            |> Option.map (effectsOf variance link data)
            |> Option.fold
                (fun (own: LinearPredictor) effects -> own.WithEffects effects)
                ((predictorOf beta data.Design data.Offset).WithRange(rangeOf variance link))

        {
            Data = data
            Link = link
            Variance = variance
            Predictor =
                if falls || rises then
                    predictor.WithDrift(Array.map drift data.Response)
                else
                    predictor
        }

    /// At unit weight and dispersion.
    let varianceAt (model: MeanModel) (eta: Expr) : Expr =
        let mean = model.Link.Mean eta

        match model.Variance with
        | VarianceFunction.Mean -> mean
        | VarianceFunction.Square -> Expr.Pow(mean, 2.0)
        | VarianceFunction.Cube -> Expr.Pow(mean, 3.0)
        | VarianceFunction.Binary when model.Link.IsSymmetric -> mean * model.Link.Mean -eta
        | VarianceFunction.Binary -> mean * Expr.Exp(model.Link.LogComplement eta)
        | _ -> Expr.One

    let weight (data: Data) : Expr =
        data.Weights |> Option.fold (fun _ weights -> Expr.Column weights) Expr.One

    let pearson (model: MeanModel) : Expr =
        let eta = model.Predictor.Value

        (Expr.Column model.Data.Response - model.Link.Mean eta)
        * Expr.Sqrt(weight model.Data / varianceAt model eta)

    /// dμ/dη.
    let private slopeAt (link: Link) (eta: Expr) : Expr =
        Expr.Derivative(System.Func<Expr, Expr> link.Mean, eta)

    /// √m (dμ/dη) / √v, the factor that turns a Pearson residual into a quasi-score.
    let leverage (model: MeanModel) : Expr =
        let eta = model.Predictor.Value
        slopeAt model.Link eta * Expr.Sqrt(weight model.Data / varianceAt model eta)

    let rowsOf (rows: int[]) (data: Data) : Data =
        let pick (values: float[]) = Array.map (Array.get values) rows

        { data with
            Design = data.Design.Take rows
            Response = pick data.Response
            Events = Option.map pick data.Events
            Weights = Option.map pick data.Weights
            Offset = Option.map pick data.Offset
            Further =
                data.Further
                |> List.map (fun (name, (design, offset)) -> name, (design.Take rows, Option.map pick offset))
            Describe = Array.get rows >> data.Describe
        }

    /// The rows of positive weight, if that is not all of them.
    let positiveRows (data: Data) : int[] option =
        data.Weights
        |> Option.filter (Array.contains 0.0)
        |> Option.map (fun weights -> Array.init weights.Length id |> Array.filter (fun i -> weights[i] > 0.0))

    /// Leaves out the rows of weight zero, where the weights are already inside the contributions.
    let withoutZeros (data: Data) (model: Model) : Model =
        match data.Weights with
        | Some weights when Array.contains 0.0 weights ->
            Model.weight (weights |> Array.map (fun w -> float (sign w))) model
        | _ -> model

    /// The same mean in every row, which is always valid; and least squares on the link's scale, which is usually closer.
    let private starts (whole: MeanModel) : float[] seq =
        let model =
            positiveRows whole.Data
            |> Option.fold
                (fun _ rows -> create whole.Variance whole.Link whole.Predictor.Coefficients (rowsOf rows whole.Data))
                whole

        let data, link, predictor = model.Data, model.Link, model.Predictor

        let n, isBinary =
            float data.Response.Length, model.Variance = VarianceFunction.Binary

        let observed =
            match data.Weights with
            | Some weights ->
                Array.fold2 (fun sum w y -> sum + w * y) 0.0 weights data.Response
                / Array.sum weights
            | None -> Array.average data.Response

        let centre =
            if isBinary then
                (n * observed + 0.5) / (n + 1.0)
            elif model.Variance = VarianceFunction.Mean && observed = 0.0 then
                0.5 / n
            else
                observed

        let level () =
            let eta, first = link.Apply centre, data.Design[0]

            if not first.RowCount.HasValue && first.ToArray()[0] <> 0.0 && data.Offset.IsNone then
                Array.init predictor.Coefficients.Length (fun k -> if k = 0 then eta / first.ToArray()[0] else 0.0)
            else
                predictor.Nearest(Expr.Constant eta, Expr.One)

        let close () =
            let shrink =
                if isBinary then 0.5
                elif model.Variance = VarianceFunction.Mean then 0.1
                else 0.0

            let eta =
                Expr.Column(data.Response |> Array.map (fun y -> link.Apply(y + shrink * (centre - y))))

            let slope = slopeAt link eta
            predictor.Nearest(eta, weight data * slope * slope / varianceAt model eta)

        // An offset can push a level start out of a bounded range, so it is also tried well inside.
        let inside () =
            let (lower, upper), offset =
                rangeOf model.Variance link, defaultArg data.Offset [| 0.0 |]

            let eta =
                if Double.IsFinite upper then
                    min (link.Apply centre) upper - Array.max offset
                else
                    max (link.Apply centre) lower - Array.min offset

            LinearPredictor(predictor.Coefficients, data.Design).Nearest(Expr.Constant eta, Expr.One)

        (if isBinary && data.Offset.IsNone then
             [ level; close ]
         else
             [ close; level; inside ])
        |> Seq.map (fun start -> start ())

    /// Declares the predictor, the mean and the variance of a model whose contributions are along this mean.
    let declare (mean: MeanModel) (model: Model) : Model =
        model
        |> Model.describingRows mean.Data.Describe
        |> Capability.withPredictors [ mean.Predictor ]
        |> Capability.withMean mean.Data.Response (fun predictors -> mean.Link.Mean predictors[0])
        |> Capability.withVariance
            (fun predictors -> varianceAt mean predictors[0])
            (Option.map Seq.ofArray mean.Data.Weights)

    /// Declares the range of a family's mean: its censoring limits, or else what its responses or its link allow.
    let withRange (family: FamilyParts) (mean: MeanModel) (model: Model) : Model =
        // A large weight keeps a rule about the number of trials from refusing the response.
        let allows (y: float) =
            ruleOf family |> Option.forall (fun (_, holds) -> holds.Invoke(y, 1000.0))

        let isByRule, isByLink =
            (allows 0.5 || allows 1.0) && not (allows -0.001 || allows -1.0),
            family.Mean.IsNone && mean.Link.VanishesBelow

        let isShare =
            isByRule && not (allows 1.001 || allows 2.0)
            || isByLink && mean.Link.SaturatesAbove

        match family.Limits with
        | Some(lower, upper) -> Capability.withMeanRange lower upper model
        | None when isByRule || isByLink -> Capability.withMeanRange 0.0 (if isShare then 1.0 else infinity) model
        | None -> model

    /// Declares the ratios that a family gives to its first linear predictor. A count that is 0 or 1 in every row, with no
    /// exposure, has a probability as its mean: that is Poisson regression for risk ratios.
    let withRatios (family: FamilyParts) (mean: MeanModel) (model: Model) : Model =
        let isRisk () =
            mean.Data.Offset.IsNone
            && mean.Data.Response |> Array.forall (fun y -> y = 0.0 || y = 1.0)

        match family.Ratios.TryFind 0 with
        | Some "rate" when isRisk () -> Capability.withRatios "risk" mean.Predictor.Coefficients.Elements model
        | Some quantity -> Capability.withRatios quantity mean.Predictor.Coefficients.Elements model
        | None -> model

    let withStarts (mean: MeanModel) (model: Model) : Model =
        let zeros () =
            Seq.singleton (Array.zeroCreate mean.Predictor.Coefficients.Length)

        Capability.withStartingRule
            (if mean.Data.Effects.IsSome then
                 zeros
             else
                 fun () -> starts mean)
            model

    /// The quasi-likelihood of the coefficients alone.
    let quasiLikelihood (mean: MeanModel) : Model =
        let row =
            FamilyRow(
                Expr.Column mean.Data.Response,
                Expr.One,
                Expr.One,
                [| mean.Link |],
                [| mean.Predictor.Value |],
                [||]
            )

        Model.objective (weight mean.Data * row.QuasiLikelihood mean.Variance)
        |> declare mean
        |> withStarts mean
        |> withoutZeros mean.Data

    /// Starts a model from the quasi-likelihood fit of its first coefficients. `rest` gets that fit's mean squared
    /// Pearson residual and its mean, and gives the other parameters; `improve` may then change the whole start.
    let withPilot
        (mean: MeanModel)
        (rest: float -> float -> float[])
        (improve: float[] -> float[])
        (model: Model)
        : Model =
        let pilot = quasiLikelihood mean

        let complete (beta: float[]) =
            // A mean on the edge of its range has no variance and no residual.
            let average (expression: Expr) =
                let values = Model.values beta expression pilot

                let used =
                    positiveRows mean.Data
                    |> Option.fold (fun _ rows -> Array.map (Array.get values) rows) values

                used
                |> Array.averageBy (fun value -> if Double.IsFinite value then value else 0.0)

            Array.append
                (Array.take mean.Predictor.Coefficients.Length beta)
                (rest (average (Expr.Pow(pearson mean, 2.0))) (average (mean.Link.Mean mean.Predictor.Value)))

        Capability.withPilot pilot (complete >> improve) model

    /// For equations whose j is linear in the response: the one outcome in which each response is its mean.
    let atMeans (mean: MeanModel) (rebuild: Data -> Model) (model: Model) : Model =
        let outcome (theta: float[]) =
            let data =
                { mean.Data with
                    Response = Model.values theta (mean.Link.Mean mean.Predictor.Value) model
                }

            Seq.singleton (rebuild data, Array.create model.RowCount 1.0)

        Capability.withOutcomes outcome model
