using System.Buffers;
using System.Text;

namespace LHGstore.Worker.Input.Values;

internal static class AccountText
{
    public const int BufferBytes = 64;

    private static readonly SearchValues<byte> HexDigits = SearchValues.Create("0123456789abcdefABCDEF"u8);

    /// <summary>Writes the one spelling of an Ethereum address or an IBAN, and returns its length. Zero for any other text.</summary>
    public static int Normalize(ReadOnlySpan<byte> text, Span<byte> output)
    {
        if (text is [(byte)'0', (byte)'x' or (byte)'X', .. { Length: 40 } digits] && !digits.ContainsAnyExcept(HexDigits))
        {
            Ascii.ToLower(text, output, out var written);
            return written;
        }

        var length = 0;
        while (!text.IsEmpty && length < output.Length)
        {
            if (char.IsAsciiLetterOrDigit((char)text[0]))
            {
                output[length++] = (byte)char.ToUpperInvariant((char)text[0]);
            }
            else if (text.StartsWith("\u00A0"u8))
            {
                text = text[1..];
            }
            else if (text[0] != ' ')
            {
                return 0;
            }

            text = text[1..];
        }

        return IsIban(output[..length]) ? length : 0;
    }

    /// <summary>Whether the text is a long number as a spreadsheet shows it: <c>4.81E+18</c> or <c>4,81E+18</c>.</summary>
    public static bool IsRuined(ReadOnlySpan<byte> text)
    {
        var plus = text.IndexOf((byte)'+');
        return plus >= 2 && (text[plus - 1] | 0x20) == 'e' && AreDigits(text[..1]) && AreDigits(text[(plus + 1)..])
            && (plus == 2 || (text[1] is (byte)'.' or (byte)',' && AreDigits(text[2..(plus - 1)])));
    }

    private static bool AreDigits(ReadOnlySpan<byte> text) => !text.IsEmpty && !text.ContainsAnyExceptInRange((byte)'0', (byte)'9');

    // The check digits are not verified: masked and test IBANs fail them, and should still be one account each.
    private static bool IsIban(ReadOnlySpan<byte> text) =>
        text.Length is >= 15 and <= 34 && !text[..2].ContainsAnyExceptInRange((byte)'A', (byte)'Z') && AreDigits(text[2..4]);
}
