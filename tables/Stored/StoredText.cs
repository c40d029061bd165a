using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace RbmFunctional.Tables;

/// <summary>Decodes the names, labels and text cells of a binary file.</summary>
/// <param name="declared">The encoding that the file declares, if any.</param>
/// <param name="given">The one that the user named, if any.</param>
/// <param name="notes">Gets a note if the encoding has to be guessed.</param>
internal sealed class StoredText(Encoding? declared, Encoding? given, List<string> notes)
{
    /// <summary>In UTF-8 this byte begins most accented letters. In older encodings it is Ã, which seldom ends a word.</summary>
    private const byte StartOfAccent = 0xC3;

    /// <summary>Old data in a new file are often not the UTF-8 that it declares, so each cell is tried as that first.</summary>
    private readonly Encoding? legacy = declared?.CodePage == Encoding.UTF8.CodePage ? null : given ?? declared;

    /// <summary>Whether the program that wrote the file converts all text to the encoding that it declares.</summary>
    public bool IsConverted { get; init; }

    /// <summary>
    /// The text up to any zero byte, without the spaces that pad it. Programs cut text at a number of bytes, so a last
    /// character that is not whole is left out.
    /// </summary>
    public string Decode(ReadOnlySpan<byte> cell)
    {
        cell = (cell.IndexOf((byte)0) is var end and >= 0 ? cell[..end] : cell).TrimEnd((byte)' ');
        Encoding encoding = legacy
            ?? (Utf8.IsValid(cell) || IsCutUtf8(cell) ? Encoding.UTF8 : given ?? Encodings.Guess(notes));
        string text = encoding.GetString(cell);
        if (!encoding.IsSingleByte && cell is [.., >= 0x80])
        {
            text = text[..encoding.GetDecoder().GetCharCount(cell, flush: false)];
        }

        return TableColumn.CleanName(text);
    }

    /// <summary>The é of café in an old encoding also looks like a cut character, so some other sign of UTF-8 is needed.</summary>
    private bool IsCutUtf8(ReadOnlySpan<byte> cell)
    {
        if (Rune.DecodeLastFromUtf8(cell, out _, out int cut) != OperationStatus.NeedMoreData)
        {
            return false;
        }

        ReadOnlySpan<byte> whole = cell[..^cut];
        return Utf8.IsValid(whole)
            && ((IsConverted && declared is not null) || !Ascii.IsValid(whole) || cut > 1 || cell[^1] == StartOfAccent);
    }
}
