/* A message as one line of JSON, which loses nothing:
 *
 *   {"destination":"invoices","id":"0","key":"c-1","headers":{"type":"invoice"},"payload":"{\"due\":5}"}
 *
 * A key, a payload or a header's value may be null. Bytes that are not UTF-8 go in "key_base64" and
 * "payload_base64", in place of the plain field. "headers" is always an object; when a name repeats or a
 * header is not UTF-8, it has the last value of each readable name, and "headers_base64" lists them all as
 * [name, value] pairs. A flat entry, whose fields are its headers, adds "flat":true. */
#ifndef TIDE_CLI_MESSAGE_LINE_H
#define TIDE_CLI_MESSAGE_LINE_H

#include "base/buffer.h"

#include <tidemill/sys/message.h>

/* Adds the line and its newline. */
void tide_message_line(tide_buffer *line, const tide_message *message);

#endif
