module RbmFunctional.PropertyTests.DependenceProperties

open FsCheck.FSharp
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

let private equalsIndependence dependence =
    Prop.forAll models (fun case ->
        sameFits (modelOf case) (modelOf case |> Model.withDependence (dependence case.Rows)))

[<Seeded>]
let ``clusters of one row are independence`` () =
    equalsIndependence (fun rows -> Dependence.clusters [ rows .. -1 .. 1 ])

[<Seeded>]
let ``windows of one row are independence`` () =
    equalsIndependence (fun _ -> Dependence.windows (Some 1))

[<Seeded>]
let ``HAC with no lags is independence`` () =
    equalsIndependence (fun _ -> Dependence.hac 0)

[<Seeded>]
let ``two-way clusters of which one nests in the other are one-way`` () =
    Prop.forAll models (fun case ->
        let keys size =
            Array.init case.Rows (fun i -> i / size)

        sameFits
            (modelOf case |> Model.cluster (keys 4))
            (modelOf case |> Model.withDependence (Dependence.twoWay (keys 2) (keys 4))))
