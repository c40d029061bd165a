/// Each recipe gives what its equations give when they are written out, stacked and solved.
module RbmFunctional.PropertyTests.AverageProperties

open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

let private seeds = Gen.choose (0, 1_000_000) |> Arb.fromGen

let private tableOf (seed: int) =
    let random = RandomStream.create (int64 seed) 0L
    let x, u, v = normals random 120, normals random 120, normals random 120

    let row i =
        let a = if 0.4 * x[i] + u[i] > 0.0 then 1.0 else 0.0
        x[i], a, (if 0.5 * a + 0.4 * x[i] + v[i] > 0.2 then 1.0 else 0.0), 1.0 + float (i % 3), i / 2, u[i] + v[i]

    Table.FromRecords(Seq.init 120 row, "x", "a", "y", "w", "g", "u")

/// The seed chooses among weights and clusters.
let private rolesOf (seed: int) =
    ColumnRoles(Weights = (if seed % 2 = 0 then "w" else null), Cluster = (if seed % 3 = 0 then "g" else null))

let private logistic formula table seed =
    Models.Regression(formula, table, Family.binomial Link.logit, rolesOf seed)

/// Whether a row of the recipe equals the last parameter of the stack, by every method and with cr2.
let private equalsStack
    (table: Table)
    seed
    (stages: Model list)
    (equations: Expr list)
    (recipe: Method -> DerivedQuantity)
    =
    let weight = if seed % 2 = 0 then table["w"] else Expr.One

    let stack =
        Model.stack (stages @ [ Model.ofExpressions [ for each in equations -> weight * each ] ])

    methods
    |> List.forall (fun method ->
        let row, own =
            Seq.last (Model.fit method stack |> Fit.withCovariance Covariance.Cr2).Coefficients, recipe method

        near
            1e-5
            [ row.Estimate.Value; row.StdError.Value; row.Lower.Value ]
            [ own.Estimate; own.StdError.Value; own.Lower.Value ])

let private fitted method model =
    Model.fit method model |> Fit.withCovariance Covariance.Cr2

[<Seeded(MaxTest = 20)>]
let ``an average slope equals its stack`` () =
    Prop.forAll seeds (fun seed ->
        let table = tableOf seed
        let model = logistic "y ~ a * x + I(x^2)" table seed

        let mean, rate =
            Model.mean model, model["x"] + model["a:x"] * table["a"] + 2.0 * model["I(x^2)"] * table["x"]

        equalsStack table seed [ model ] [ mean * (1.0 - mean) * rate - Parameter.Scalar "slope" ] (fun method ->
            (fitted method model).Marginal("x").["x"]))

[<Seeded(MaxTest = 36)>]
let ``every treatment effect equals its stack`` () =
    Prop.forAll seeds (fun seed ->
        let table, estimator, population =
            tableOf seed, enum<TreatmentEstimator>(seed / 6 % 3), enum<Population>(seed / 18 % 2)

        let outcome, propensity =
            logistic "y ~ a + x" table seed, logistic "a ~ x" table seed

        let a, y, p = table["a"], table["y"], Model.mean propensity
        let m0, m1 = outcome.Mean(table.With("a", 0.0)), outcome.Mean(table.With("a", 1.0))
        let without, effect = Parameter.Scalar "without", Parameter.Scalar "effect"
        let mean1 = without + effect

        let equations =
            match estimator, population with
            | TreatmentEstimator.GFormula, Population.Everyone -> [ m0 - without; m1 - mean1 ]
            | TreatmentEstimator.GFormula, _ -> [ a * (m0 - without); a * (m1 - mean1) ]
            | TreatmentEstimator.Ipw, Population.Everyone ->
                [ (1.0 - a) / (1.0 - p) * (y - without); a / p * (y - mean1) ]
            | TreatmentEstimator.Ipw, _ -> [ (1.0 - a) * p / (1.0 - p) * (y - without); a * (y - mean1) ]
            | _, Population.Everyone ->
                [
                    m0 + (1.0 - a) / (1.0 - p) * (y - m0) - without
                    m1 + a / p * (y - m1) - mean1
                ]
            | _ -> [ a * (m0 - without) + (1.0 - a) * p / (1.0 - p) * (y - m0); a * (y - mean1) ]

        let options =
            AverageOptions(Propensity = "x", Estimator = estimator, Population = population)

        equalsStack table seed [ outcome; propensity ] equations (fun method ->
            (fitted method outcome).Treatment("a", options).["a"]))

[<Seeded(MaxTest = 20)>]
let ``GMM equals its stack`` () =
    Prop.forAll seeds (fun seed ->
        let table = tableOf seed
        let x, b = table["x"], Parameter.Scalar "b"
        let regressor = x + tanh x + 0.3 * table["u"]
        let residual = regressor + table["u"] - b * regressor

        let instruments, lambda =
            [ x; tanh (2.0 * x); table["w"] ], Parameter.Vector("lambda", 3)

        let along = instruments |> List.mapi (fun k z -> lambda[k] * z) |> List.sum

        let recipe =
            Model.ofExpressions [ for z in instruments -> z * residual ] |> Model.gmm

        Model.ofExpressions (
            along * regressor
            :: [ for z in instruments -> z * residual * (1.0 - along * residual) ]
        )
        |> Model.startAt "b" 1.0
        |> sameFits recipe)
