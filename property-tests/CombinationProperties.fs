/// Most quiet faults sit where two features meet, so these draw a whole combination of features, and hold it to each
/// invariance that applies.
module RbmFunctional.PropertyTests.CombinationProperties

open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

type Response =
    | Logit
    | Probit
    | Poisson
    | Gaussian
    | Gamma
    | NegativeBinomial
    | QuasiPoisson

type Feature =
    | Weights
    | Frequencies
    | Clusters
    | TwoWay
    | Hac
    | Ridge
    | Term
    | ActiveBound
    | Subset
    | Offset

type Combination =
    {
        Response: Response
        Method: Method
        Features: Set<Feature>
        Rows: int
        Seed: int
    }

let private isBinary combination =
    combination.Response = Logit || combination.Response = Probit

let private drawn (rows: int) (keep: Combination -> bool) =
    gen {
        let! response =
            Gen.elements [ Logit; Probit; Poisson; Gaussian; Gamma; NegativeBinomial; QuasiPoisson ]

        let further =
            match response with
            | Logit
            | Probit -> [ Method.Finite; Method.Firth ]
            | Poisson -> [ Method.Firth ]
            | _ -> []

        let! method = Gen.elements (methods @ further)

        let! features =
            Gen.subListOf [ Weights; Frequencies; Ridge; Term; ActiveBound; Subset; Offset ]

        let! dependence = Gen.elements [ []; []; [ Clusters ]; [ TwoWay ]; [ Hac ] ]
        let! seed = Gen.choose (0, 1_000_000)

        return
            {
                Response = response
                Method = method
                Features = set (features @ dependence)
                Rows = rows
                Seed = seed
            }
    }
    |> Gen.filter keep
    |> Arb.fromGen

let private combinations = drawn 200

type private Data =
    {
        Design: Design
        Y: float[]
        Weights: float[]
        Counts: float[]
        Offset: float[]
    }

let private dataOf combination =
    let random, rows = RandomStream.create (int64 combination.Seed) 0L, combination.Rows
    let x, z, noise = normals random rows, normals random rows, normals random rows

    let having feature otherwise (draw: unit -> float) =
        Array.init rows (fun _ -> draw ())
        |> Array.map (fun value ->
            if combination.Features.Contains feature then
                value
            else
                otherwise)

    let offset = having Offset 0.0 (fun () -> 0.3 * random.NextDouble())

    let respond i =
        let eta = 0.3 + 0.5 * x[i] + 0.4 * z[i] + offset[i]

        match combination.Response with
        | Logit
        | Probit -> if eta + 1.5 * noise[i] > 0.0 then 1.0 else 0.0
        | Gaussian -> eta + noise[i]
        | Gamma -> exp (eta + 0.4 * noise[i])
        | _ -> floor (2.0 * exp (eta + 0.8 * noise[i]))

    {
        Design = Design.FromColumns(struct ("x", x), struct ("z", z)).WithIntercept()
        Y = Array.init rows respond
        Weights =
            having Weights 1.0 (fun () ->
                if random.Next 10 = 0 then
                    0.0
                else
                    0.5 + random.NextDouble())
        Counts = having Frequencies 1.0 (fun () -> float (random.Next 4))
        Offset = offset
    }

let private familyOf response =
    match response with
    | Logit -> Family.binomial Link.logit
    | Probit -> Family.binomial Link.probit
    | Poisson -> Family.poisson Link.log
    | Gaussian -> Family.gaussian Link.identity
    | Gamma -> Family.gamma Link.log
    | NegativeBinomial -> Family.negativeBinomial Link.log
    | QuasiPoisson -> Family.quasiPoisson Link.log

/// The settings, for a model whose rows are these of the data.
let private configured combination (rows: int[]) (model: Model) =
    let apply (sofar: Model) feature =
        match feature with
        | Clusters -> Model.cluster (rows |> Array.map (fun i -> i / 3)) sofar
        | TwoWay ->
            Model.withDependence
                (Dependence.twoWay (rows |> Array.map (fun i -> i / 3)) (rows |> Array.map (fun i -> i % 97)))
                sofar
        | Hac -> Model.withDependence (Dependence.hac 2) sofar
        | Ridge -> Model.penalize (4.0 * Penalty.ridge []) sofar
        | Term -> Model.penalize (Penalty.term (-((sofar["x"] - sofar["z"]) ** 4.0))) sofar
        | ActiveBound -> Model.bound "z" -infinity -0.4 sofar
        | Subset -> Model.reduceBiasOf [ "x" ] sofar
        | _ -> sofar

    Seq.fold apply model combination.Features

let private finished combination (data: Data) (model: Model) =
    (if combination.Features.Contains Frequencies then
         Model.frequency data.Counts model
     else
         model)
    |> configured combination [| 0 .. combination.Rows - 1 |]

let private regression combination (data: Data) =
    let optional feature add =
        if combination.Features.Contains feature then add else id

    RegressionData.create data.Design data.Y
    |> optional Weights (RegressionData.withWeights data.Weights)
    |> optional Offset (RegressionData.withOffset data.Offset)
    |> Glm.model (familyOf combination.Response)

let private builtIn combination data =
    regression combination data |> finished combination data

/// Whether a second model gives the first one's estimates and standard errors, under the same names.
let private agree combination (expected: Model) (actual: Model) =
    let a, b =
        Model.fit combination.Method expected, Model.fit combination.Method actual

    let column (read: Coefficient -> System.Nullable<float>) (fit: Fit) =
        [
            for name in expected.ParameterNames -> (read fit[name]).GetValueOrDefault -1.0
        ]

    (a.HasEstimate
     && a.Status = b.Status
     && near 1e-6 (column _.Estimate a) (column _.Estimate b)
     && near 1e-5 (column _.StdError a) (column _.StdError b))
    || failwith $"Expected {a.Message}\n{a.ToCsv()}but got {b.Message}\n{b.ToCsv()}"

let private lacks features combination =
    features |> List.forall (combination.Features.Contains >> not)

let private isEmpirical combination =
    List.contains combination.Method methods

[<Seeded(MaxTest = 150)>]
let ``the scale of the weights changes no fit`` () =
    // Firth's method reads weights as counts, a written penalty has a scale of its own, and so has a dispersion.
    let applies combination =
        combination.Features.Contains Weights
        && combination.Method <> Method.Firth
        && lacks [ Ridge; Term ] combination
        && (isBinary combination
            || List.contains combination.Response [ Poisson; NegativeBinomial ])

    Prop.forAll (combinations applies) (fun combination ->
        let data, scale = dataOf combination, 10.0 ** float (combination.Seed % 9 - 4)

        agree
            combination
            (builtIn combination data)
            (builtIn
                combination
                { data with
                    Weights = Array.map ((*) scale) data.Weights
                }))

[<Seeded(MaxTest = 300)>]
let ``an idle bound and a zero penalty change no fit`` () =
    Prop.forAll (combinations (fun _ -> true)) (fun combination ->
        let model = builtIn combination (dataOf combination)

        agree combination model (Model.bound "x" -20.0 20.0 model)
        && agree combination model (Model.penalize (0.0 * Penalty.ridge [] + Penalty.term (0.0 * model["x"])) model))

[<Seeded(MaxTest = 300)>]
let ``an unrelated stacked part changes no fit`` () =
    // Under HAC a row that only the other part uses stands between neighbours.
    let applies combination =
        isEmpirical combination
        && (lacks [ Hac ] combination || lacks [ Weights ] combination)

    Prop.forAll (combinations applies) (fun combination ->
        let data, earlier = dataOf combination, Parameter.Scalar "earlier"
        let model = builtIn combination data

        let other (mean: Expr) =
            Model.equations [ Equation.Of(data.Design[1] - mean) ]

        agree combination model (Model.stack [ model; other earlier ])
        && agree combination model (Model.stack [ other (Parameter.Scalar "later"); model ])
        && agree combination model (Model.toEquations model))

[<Seeded(MaxTest = 200)>]
let ``a written model equals its built-in twin`` () =
    let applies combination =
        isEmpirical combination
        && (isBinary combination || combination.Response = Poisson)

    Prop.forAll (combinations applies) (fun combination ->
        let data = dataOf combination

        let y, eta =
            Expr.Column data.Y, Parameter.Vector(data.Design.Names).Dot data.Design + Expr.Column data.Offset

        let written =
            match combination.Response with
            | Logit -> y * eta - Expr.Softplus eta
            | Probit -> Expr.NormalLogCdf((2.0 * y - 1.0) * eta)
            | _ -> y * eta - exp eta
            |> Model.objective
            |> Model.weight data.Weights
            |> finished
                { combination with
                    Features = combination.Features.Remove Ridge
                }
                data

        let shrunk =
            if lacks [ Ridge ] combination then
                Penalty.none
            else
                4.0 * Penalty.ridge [ "x"; "z" ]

        agree combination (builtIn combination data) (Model.penalize shrunk written))

[<Seeded(MaxTest = 200)>]
let ``frequencies equal copies, and zero weights deleted rows`` () =
    Prop.forAll (combinations (fun _ -> true)) (fun combination ->
        let data = dataOf combination

        let rows =
            [|
                for i in 0 .. combination.Rows - 1 do
                    if data.Weights[i] > 0.0 then
                        yield! Array.create (int data.Counts[i]) i
            |]

        let pick (values: float[]) = Array.map (Array.get values) rows

        regression
            combination
            { data with
                Design = data.Design.Take rows
                Y = pick data.Y
                Weights = pick data.Weights
                Offset = pick data.Offset
            }
        |> configured combination rows
        |> agree combination (builtIn combination data))

[<Seeded(MaxTest = 100)>]
let ``explicit and implicit estimates converge on each other faster than on the M-estimate`` () =
    Prop.forAll (drawn 4000 (fun combination -> combination.Method = Method.Explicit)) (fun combination ->
        // A ridge as strong as the data, so that its slope matters at any size.
        let model = builtIn combination (dataOf combination)

        let model =
            if lacks [ Ridge ] combination then
                model
            else
                Model.penalize (1000.0 * Penalty.ridge []) model

        let estimates method = (Model.fit method model).Estimates

        let distance a b =
            Seq.map2 (fun (x: float) y -> abs (x - y)) a b |> Seq.max

        let implicitly = estimates Method.Implicit
        distance (estimates Method.Explicit) implicitly < 0.1 * distance (estimates Method.M) implicitly)
