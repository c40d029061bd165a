/// Fixed effects are only a way to compute: every result is that of the model with dummies.
module RbmFunctional.PropertyTests.PanelProperties

open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

let private families =
    [|
        Family.poisson Link.log
        Family.gaussian Link.identity
        Family.gamma Link.log
    |]

[<Seeded(MaxTest = 30)>]
let ``absorbed effects equal dummies in unbalanced, unsorted panels, by every method`` () =
    Prop.forAll (Gen.choose (0, 1_000_000) |> Arb.fromGen) (fun seed ->
        let random = RandomStream.create (int64 seed) 0L

        let ids =
            Array.init (random.Next(4, 9)) (fun id -> Array.create (random.Next(6, 12)) id)
            |> Array.concat

        random.Shuffle ids
        let x, noise = normals random ids.Length, normals random ids.Length

        let y =
            Array.map3 (fun id x noise -> ceil (exp (1.5 + 0.1 * float id + 0.3 * (x + noise)))) ids x noise

        let table =
            Table.FromRecords(Seq.init ids.Length (fun i -> ids[i], i % 3, x[i], y[i]), "id", "t", "x", "y")

        let absorbed, dummies =
            if seed % 2 = 0 then
                "y ~ x | id", "y ~ x + factor(id)"
            else
                "y ~ x | id + t", "y ~ x + factor(id) + factor(t)"

        [ Method.Firth; Method.CoxSnell ] @ methods
        |> List.forall (fun method ->
            let slope formula =
                let row =
                    (Models.Regression(formula, table, families[seed % families.Length])
                     |> Model.fit method)["x"]

                [ row.Estimate.Value; row.StdError.Value ]

            near 1e-5 (slope dummies) (slope absorbed)))
