using System.Text;
using System.Text.Unicode;

namespace RbmFunctional.Tables;

/// <summary>Decodes the names, labels and text cells of a binary file.</summary>
/// <param name="declared">The encoding that the file declares, if any.</param>
/// <param name="given">The one that the user named, if any.</param>
/// <param name="notes">Gets a note if the encoding has to be guessed.</param>
internal sealed class StoredText(Encoding? declared, Encoding? given, List<string> notes)
{
    /// <summary>Old data in a new file are often not the UTF-8 that it declares, so each cell is tried as that first.</summary>
    private readonly Encoding? legacy = declared?.CodePage == Encoding.UTF8.CodePage ? null : given ?? declared;

    /// <summary>The text up to any zero byte, without the spaces that pad it.</summary>
    public string Decode(ReadOnlySpan<byte> cell)
    {
        cell = cell.IndexOf((byte)0) is var end and >= 0 ? cell[..end] : cell;
        Encoding encoding = legacy ?? (Utf8.IsValid(cell) ? Encoding.UTF8 : given ?? Encodings.Guess(notes));
        return TableColumn.CleanName(encoding.GetString(cell));
    }
}
