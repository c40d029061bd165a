/// How a result gives its fields to the reports. Stored files depend on the names of fields: add to them, never change them.
module internal RbmFunctional.Core.Stored

open RbmFunctional.Reports

let (=>) (name: string) (value: 'T) : string * obj = name, box value

let row (items: (string * obj) list) : Fields =
    let fields = Fields()
    List.iter fields.Add items
    fields

let result (kind: ResultKind) (items: (string * obj) list) : Fields = row (("kind" => kind.Name) :: items)

let fieldsOf (other: #IResult) : Fields = other.Fields
