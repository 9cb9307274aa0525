using System.Buffers;
using LHGstore.Engine.Ledger;

namespace LHGstore.Engine.Parts;

/// <summary>
/// Shortens texts that are one of a few stems and then a number, as most accounts, currencies and amounts are. It
/// learns the first stems that it meets and forgets none, so a text always packs to the same bytes.
/// <code>
/// the stem's code (1) | the digits and points, two a byte, and 15 in a half that is left over
/// 0               (1) | the text as it is
/// </code>
/// </summary>
internal sealed class TextPacker
{
    public const int MostPackedBytes = 1 + LedgerEvent.MaxTextBytes;

    private const int LongestStem = 64;
    private const int Filler = 15;

    private static readonly SearchValues<byte> Numerals = SearchValues.Create("0123456789."u8);

    private readonly List<byte[]> _stems = [[]];
    private readonly Dictionary<ulong, byte> _codes = [];
    private readonly byte[] _text = new byte[LedgerEvent.MaxTextBytes + 1];
    private byte _lastCode;

    /// <returns>How many bytes it wrote.</returns>
    public int Pack(ReadOnlySpan<byte> text, Span<byte> packed)
    {
        var number = text[(text.LastIndexOfAnyExcept(Numerals) + 1)..];
        packed[0] = CodeOf(text[..^number.Length]);
        if (packed[0] == 0)
        {
            text.CopyTo(packed[1..]);
            return 1 + text.Length;
        }

        for (var at = 0; at < number.Length; at += 2)
        {
            var second = at + 1 < number.Length ? number[at + 1] - '.' : Filler;
            packed[1 + (at / 2)] = (byte)((number[at] - '.') | (second << 4));
        }

        return 1 + ((number.Length + 1) / 2);
    }

    /// <summary>What it gives holds until the next call.</summary>
    public ReadOnlySpan<byte> Unpack(ReadOnlySpan<byte> packed)
    {
        if (packed[0] == 0)
        {
            return packed[1..];
        }

        var (stem, text) = (_stems[packed[0]], _text);
        stem.CopyTo(text.AsSpan());
        var length = stem.Length;
        foreach (var pair in packed[1..])
        {
            (text[length], text[length + 1]) = ((byte)('.' + (pair & 15)), (byte)('.' + (pair >> 4)));
            length += pair >> 4 == Filler ? 1 : 2;
        }

        return text.AsSpan(0, length);
    }

    private byte CodeOf(ReadOnlySpan<byte> stem)
    {
        if (_lastCode > 0 && stem.SequenceEqual(_stems[_lastCode]))
        {
            return _lastCode;
        }

        var hash = TextIndex.Hash(stem);
        if (!_codes.TryGetValue(hash, out var code) && _stems.Count <= byte.MaxValue && stem.Length <= LongestStem)
        {
            _codes[hash] = code = (byte)_stems.Count;
            _stems.Add(stem.ToArray());
        }

        return _lastCode = stem.SequenceEqual(_stems[code]) ? code : default;
    }
}

/// <summary>The packers of one part's entries. Each kind of text has its own stems, and its own buffer.</summary>
internal sealed class EntryTexts
{
    public TextPacker Names { get; } = new();

    public TextPacker Amounts { get; } = new();

    public TextPacker Currencies { get; } = new();
}
