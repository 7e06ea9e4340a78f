/* The page that shows what a file holds, and asks for what it lacks. */
#pragma once

#include "offer.h"
#include "widgets.h"

typedef struct {
    GtkWidget *page;
    GtkWidget *confirm;
    const Offered *file;
    GtkWidget *realm_note; /* says what the user name must look like; or NULL */
    GtkWidget *username;   /* these five are NULL unless they are asked for */
    GtkWidget *password;
    GtkWidget *trust;
    GtkWidget *all_users;
    GtkWidget *choose_client; /* a button, which does nothing by itself */
    gboolean username_required;
    gboolean trust_required;
} DialogReview;

/* `confirm` is the button that imports. */
DialogReview *dialog_review_new(const DialogSummary *summary, const Offered *file,
                                GtkWidget *confirm);
void dialog_review_free(DialogReview *review);

/* Lets the button be pressed only if the answers make an import worthwhile. */
void dialog_review_update(DialogReview *review);

/* Copies the answers into the offer, and the typed ones back. */
void dialog_review_read(const DialogReview *review, DialogOffer *offer);
void dialog_review_fill(DialogReview *review, const DialogOffer *offer);
