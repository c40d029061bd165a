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

/// What all regressions share: the mean and variance of a row, and the quasi-likelihood fit.
module internal MeanModel =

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

    let predictorOf
        (beta: Parameter)
        (design: Design)
        (offset: float[] option)
        (effects: Effects option)
        : LinearPredictor =
        LinearPredictor(beta, design)
        |> Option.foldBack (fun (values: float[]) (own: LinearPredictor) -> own.WithOffset values) offset
        |> Option.foldBack (fun (added: Effects) (own: LinearPredictor) -> own.WithEffects added) effects

    /// The equations of a value along some columns, and along the dummies of any effects.
    let along (design: Design) (effects: Effects option) (value: Expr) : Equation list =
        [
            if design.Names.Count > 0 then
                Equation.Along(value, design)
            for each in Option.toList effects do
                Equation.ForEffects(value, each)
        ]

    /// The places of each key, in order of first appearance.
    let membersOf (keys: 'Key[]) : int[][] =
        [|
            for group in Linq.Enumerable.GroupBy(Array.init keys.Length id, Array.get keys) -> Seq.toArray group
        |]

    /// The predictors at which the mean leaves the range of its variance function; infinite where it never does.
    let private rangeOf (variance: VarianceFunction) (link: Link) : float * float =
        let edge (applies: bool) (mean: float) (side: float) =
            if applies && link.Apply 0.25 < link.Apply 0.75 then
                link.Apply mean
            else
                side

        let isBinary = variance = VarianceFunction.Binary

        edge ((isBinary || variance = VarianceFunction.Mean) && not link.VanishesBelow) 0.0 -infinity,
        edge (isBinary && not link.SaturatesAbove) 1.0 infinity

    /// The fixed effects, which start at the link of responses that are drawn in from the ends of their range.
    let private effectsOf (variance: VarianceFunction) (link: Link) (data: Data) (effects: Effects) : Effects =
        let shrunk (y: float) =
            match variance with
            | VarianceFunction.Binary -> 0.1 + 0.8 * y
            | VarianceFunction.Mean -> y + 0.5
            | _ -> y

        // Responses are often 0 or 1, and a link is slow.
        let ofBinary = [| link.Apply(shrunk 0.0); link.Apply(shrunk 1.0) |]

        let linked (y: float) =
            if Validation.isZeroOrOne y then
                ofBinary[int y]
            else
                link.Apply(shrunk y)

        let start (row: int) (y: float) =
            let offset = if data.Offset.IsSome then data.Offset.Value[row] else 0.0
            let eta = linked y - offset
            if Double.IsFinite eta then eta else 0.0

        // Under the identity link the responses serve as they are. Only a row of weight zero can have one that is not finite.
        let areResponses =
            variance = VarianceFunction.Constant
            && data.Offset.IsNone
            && data.Weights.IsNone
            && obj.ReferenceEquals(link.Mean effects.Value, effects.Value)

        let starts =
            if areResponses then
                data.Response
            else
                Array.mapi start data.Response

        effects.StartingAt(Frozen.column starts)

    let create (variance: VarianceFunction) (link: Link) (beta: Parameter) (data: Data) : MeanModel =
        let falls =
            (variance = VarianceFunction.Mean || variance = VarianceFunction.Binary)
            && link.VanishesBelow

        let rises = variance = VarianceFunction.Binary && link.SaturatesAbove

        let ofBinary = [| (if falls then -1.0 else 0.0); (if rises then 1.0 else 0.0) |]

        let drift (y: float) =
            if Validation.isZeroOrOne y then ofBinary[int y] else 0.0

        let effects = data.Effects |> Option.map (effectsOf variance link data)

        let predictor =
            (predictorOf beta data.Design data.Offset effects).WithRange(rangeOf variance link)

        {
            Data = data
            Link = link
            Variance = variance
            Predictor =
                if falls || rises then
                    predictor.WithDrift(Frozen.values (Array.map drift data.Response))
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
        defaultArg (data.Weights |> Option.map Expr.Column) Expr.One

    let pearson (model: MeanModel) : Expr =
        let eta = model.Predictor.Value

        (Frozen.column model.Data.Response - model.Link.Mean eta)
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
            Entries = Option.map pick data.Entries
            Weights = Option.map pick data.Weights
            Offset = Option.map pick data.Offset
            Variances = Option.map pick data.Variances
            Random =
                data.Random
                |> Option.map (fun own ->
                    RandomTerms.create own.Name (Array.map (Array.get own.Keys) rows) (own.Design.Take rows))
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
            match positiveRows whole.Data with
            | Some rows -> create whole.Variance whole.Link whole.Predictor.Coefficients (rowsOf rows whole.Data)
            | None -> whole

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
        |> Capability.withMean (Frozen.values mean.Data.Response) (fun predictors -> mean.Link.Mean predictors[0])
        |> Capability.withVariance
            (fun predictors -> varianceAt mean predictors[0])
            (Option.map Seq.ofArray mean.Data.Weights)

    /// Declares the range of a family's mean: its censoring limits, or else what its responses or its link allow.
    let withRange (family: FamilyParts) (mean: MeanModel) (model: Model) : Model =
        // A large weight keeps a rule about the number of trials from refusing the response.
        let allows (y: float) =
            Validation.ruleOf family
            |> Option.forall (fun (_, holds) -> holds.Invoke(y, 1000.0))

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
        // Fixed effects start at the responses, which leaves nothing for the coefficients.
        let candidates () =
            match mean.Data.Effects with
            | Some _ -> Seq.singleton (Array.zeroCreate mean.Predictor.Coefficients.Length)
            | None -> starts mean

        Capability.withStartingRule candidates model

    /// The quasi-likelihood of the coefficients alone.
    let quasiLikelihood (mean: MeanModel) : Model =
        let y = Frozen.column mean.Data.Response

        let row =
            FamilyRow(y, Expr.One, Expr.One, [| mean.Link |], [| mean.Predictor.Value |], [||])

        Model.objective (weight mean.Data * row.QuasiLikelihood mean.Variance)
        |> declare mean
        |> withStarts mean
        |> withoutZeros mean.Data

    /// Starts a model from the quasi-likelihood fit of its first coefficients. `rest` gets that fit's mean squared
    /// Pearson residual and its mean, and gives the other parameters; `improve` may then change the whole start.
    let withPilot
        (mean: MeanModel)
        (rest: float -> Lazy<float> -> float[])
        (improve: float[] -> float[])
        (model: Model)
        : Model =
        let pilot = quasiLikelihood mean

        let complete (beta: float[]) =
            // A mean on the edge of its range has no variance and no residual.
            let average (expression: Expr) =
                mean.Data.InUse(Model.values beta expression pilot)
                |> Array.averageBy (fun value -> if Double.IsFinite value then value else 0.0)

            Array.append
                (Array.take mean.Predictor.Coefficients.Length beta)
                (rest (average (Expr.Pow(pearson mean, 2.0))) (lazy (average (mean.Link.Mean mean.Predictor.Value))))

        Capability.withPilot pilot (complete >> improve) model

    /// For equations whose j is linear in the response: the one outcome in which each response is its mean.
    let atMeans (mean: MeanModel) (rebuild: Data -> Model) (model: Model) : Model =
        let outcome (theta: float[]) =
            let means = Model.values theta (mean.Link.Mean mean.Predictor.Value) model
            Seq.singleton (rebuild { mean.Data with Response = means }, Array.create model.RowCount 1.0)

        Capability.withOutcomes outcome model
