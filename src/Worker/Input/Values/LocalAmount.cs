using System.Buffers;
using System.Globalization;
using System.Text;

namespace LHGstore.Worker.Input.Values;

/// <summary>Reads amounts as people write them: <c>1.250,50</c>, <c>$1,250.50</c>, <c>1 250,50 EUR</c>, <c>1'250.50</c>.</summary>
internal static class LocalAmount
{
    // A letter or two beside a number is as likely a multiplier (5k) or a direction (12 DR), so only these count.
    private static readonly string[] Abbreviations = ["kr", "kr.", "zł", "Kč", "Ft", "Fr.", "Rs", "Rs.", "lei", "円", "元"];
    private static readonly string[] Multipliers = ["MIO", "MLN", "MRD", "BLN", "MIL"];

    /// <summary>Answers as <see cref="AmountText"/> does. <paramref name="symbol"/> is the currency beside the number, if any.</summary>
    public static string? Read(
        ReadOnlySpan<byte> text, DecimalMark mark, Span<byte> output, out int length, out ReadOnlySpan<byte> symbol)
    {
        length = 0;
        symbol = [];
        var first = text.IndexOfAnyInRange((byte)'0', (byte)'9');
        if (first < 0 || text.Length > AmountText.BufferBytes)
        {
            return AmountText.NotANumber;
        }

        var decimalMark = (byte)(mark == DecimalMark.Comma ? ',' : '.');
        var end = text.LastIndexOfAnyInRange((byte)'0', (byte)'9') + 1;
        first -= first > 0 && text[first - 1] == decimalMark && !(first > 1 && char.IsAsciiLetter((char)text[first - 2])) ? 1 : 0;
        end += end < text.Length && text[end] == decimalMark ? 1 : 0;
        var before = Spaces.Trim(text[..first].Trim((byte)'+'));
        var after = Spaces.Trim(text[end..]);
        if (IsMinus(before) || IsMinus(after))
        {
            return text[first..end].ContainsAnyInRange((byte)'1', (byte)'9')
                ? AmountText.Negative
                : AmountText.FromPlain("0"u8, output, out length);
        }

        symbol = before.IsEmpty ? after : before;
        if (!IsCurrency(before) || !IsCurrency(after))
        {
            return AmountText.NotANumber;
        }

        Span<byte> plain = stackalloc byte[end - first];
        return Ungroup(text[first..end], decimalMark, plain) is > 0 and var count
            ? AmountText.FromPlain(plain[..count], output, out length)
            : $"is not a number with a decimal {(mark == DecimalMark.Comma ? "comma" : "point")}";
    }

    private static bool IsMinus(ReadOnlySpan<byte> text) => text.ContainsAny("-()"u8) || text.IndexOf("−"u8) >= 0;

    private static bool IsCurrency(ReadOnlySpan<byte> text)
    {
        if (text.IsEmpty)
        {
            return true;
        }

        var symbol = Encoding.UTF8.GetString(text);
        var letters = char.GetUnicodeCategory(symbol[^1]) == UnicodeCategory.CurrencySymbol ? symbol[..^1] : symbol;
        return Abbreviations.Contains(symbol)
            || (letters.All(char.IsAsciiLetterUpper)
                && (letters.Length < symbol.Length ? letters.Length <= 3 : letters.Length == 3 && !Multipliers.Contains(letters)));
    }

    /// <summary>Drops group marks, which must all be alike and part threes (or, as in India, twos). Zero where they do not.</summary>
    private static int Ungroup(ReadOnlySpan<byte> text, byte decimalMark, Span<byte> plain)
    {
        var (count, run, groupMark) = (0, 0, 0);
        while (!text.IsEmpty && text[0] != decimalMark && (text[0] | 0x20) != 'e')
        {
            if (Rune.DecodeFromUtf8(text, out var rune, out var size) != OperationStatus.Done)
            {
                return 0;
            }

            if (char.IsAsciiDigit((char)text[0]))
            {
                plain[count++] = text[0];
                run++;
            }
            else if (rune.Value is ',' or '.' or ' ' or '\'' or '\u00A0' or '\u2009' or '\u202F' or '’'
                && (groupMark == 0 ? run is >= 1 and <= 3 && plain[0] != '0' : rune.Value == groupMark && run is 2 or 3))
            {
                (run, groupMark) = (0, rune.Value);
            }
            else
            {
                return 0;
            }

            text = text[size..];
        }

        if ((groupMark != 0 && run != 3) || (!text.IsEmpty && text[1..].ContainsAny(".,"u8)))
        {
            return 0;
        }

        text.Replace(plain[count..], decimalMark, (byte)'.');
        return count + text.Length;
    }
}
